/* Recognises the files that hold a virtual machine's disk, and works out how QEMU must open them.
 *
 * A disk may name other files: backing files, VMDK extents, or a qcow2 data file. QEMU would follow
 * such a name to any server. So each layer is first examined alone, with no way to open a socket,
 * and QEMU is then given the whole chain by name, as local files of known formats. */
#pragma once

#include "capture/image.h"

struct disk_format {
    const char *driver; /* This is QEMU's name for it. */
    const char *name;
};

extern const struct disk_format *const raw_disk_format;

/* Returns NULL for a file that is no container, and for any block device. */
const struct disk_format *disk_format_of(const struct image *file);

struct virtual_disk {
    char *qemu_options;
    struct disk_part {
        char *path;
        bool is_backing;    /* Otherwise it is an extent or a data file. */
        bool is_of_backing; /* It is a backing file, or a part of one. */
    } * parts;
    size_t part_count, part_capacity;
    struct error damage; /* Says which of the disk's files is cut short or damaged, if any. */
};

/* Without `locks`, QEMU will neither be refused by a running virtual machine nor lock one out.
 * Release the disk even if this fails. The error gives the reason, without the path. */
bool virtual_disk_examine(struct virtual_disk *disk, const char *path,
                          const struct disk_format *format, bool locks, struct error *error);
void virtual_disk_release(struct virtual_disk *disk);

/* Fails if writing to `output` would replace one of the disk's parts. */
bool virtual_disk_spare(const struct virtual_disk *disk, const char *output, struct error *error);
