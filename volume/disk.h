/* The engine does all its I/O through this table, so that tests can cut the power or fail any call.
 * Each function returns 0 or an errno, and any number of threads may call them at once. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/uio.h>

enum volume_file { FILE_DATA, FILE_METADATA, FILE_LOG, VOLUME_FILES };

struct volume_disk {
    /* What lies past the end of a file reads as zeros. */
    int (*read)(struct volume_disk *disk, enum volume_file file, void *bytes, size_t count,
                uint64_t offset);
    int (*write)(struct volume_disk *disk, enum volume_file file, const struct iovec *parts,
                 size_t part_count, uint64_t offset);
    /* Makes every write to the file that has returned durable. */
    int (*sync)(struct volume_disk *disk, enum volume_file file);
    /* Gives the space back, if it can. The range may then hold anything. */
    void (*discard)(struct volume_disk *disk, enum volume_file file, uint64_t offset,
                    uint64_t count);
};

static inline int disk_write(struct volume_disk *disk, enum volume_file file, const void *bytes,
                             size_t count, uint64_t offset)
{
    return disk->write(disk, file, &(struct iovec){(void *)bytes, count}, 1, offset);
}
