/* The engine does all its I/O through this table, so that tests can cut the power, fail any call or
 * damage any page. A function that can fail returns 0 or an errno, and any number of threads may
 * call them at once. A file that is missing counts as empty, and is made when it is changed. */
#pragma once

#include "volume/totals.h"

#include <sys/uio.h>

enum volume_file {
    FILE_DATA,
    FILE_METADATA,
    FILE_METADATA_MIRROR,
    FILE_LOG,
    FILE_LOG_MIRROR,
    FILE_INDEX,
    FILE_REBUILT, /* Exists only during a repair or a migration. */
    VOLUME_FILES,
};

static inline const char *name_of_file(enum volume_file file)
{
    static const char *const names[VOLUME_FILES] = {
        "data", "metadata", "metadata.mirror", "log", "log.mirror", "index", "rebuilt"};
    return names[file];
}

/* A server stores these words in its status after each commit. They cost no I/O and outlast a kill,
 * so they show when both copies of the log have lost their end. Each has a count in its low half,
 * and a checksum in its high half. */
struct witness {
    uint64_t transaction, errors;
};

enum { LONGEST_DEVICE_PATH = 3072 };

struct volume_disk {
    /* What lies past the end of a file reads as zeros. */
    int (*read)(struct volume_disk *disk, enum volume_file file, void *bytes, size_t count,
                uint64_t offset);
    int (*write)(struct volume_disk *disk, enum volume_file file, const struct iovec *parts,
                 size_t part_count, uint64_t offset);
    /* Makes every change to the file that has returned durable. */
    int (*sync)(struct volume_disk *disk, enum volume_file file);
    /* Gives the space of a range of the data back. The range may then hold anything. */
    int (*discard)(struct volume_disk *disk, uint64_t offset, uint64_t count);
    /* Starts to fetch a range of the data that is about to be read. */
    void (*prefetch)(struct volume_disk *disk, uint64_t offset, uint64_t count);
    /* Takes the host's space for a range, and lengthens the file to its end if need be. */
    int (*reserve)(struct volume_disk *disk, enum volume_file file, uint64_t offset,
                   uint64_t count);
    int (*truncate)(struct volume_disk *disk, enum volume_file file, uint64_t bytes);
    uint64_t (*size)(struct volume_disk *disk, enum volume_file file);

    char device[LONGEST_DEVICE_PATH]; /* The path of the data's device, or "". */
    /* What volume.json and the status said when the folder was opened, or zeros. */
    uint64_t described_version;
    struct volume_shape described;
    struct witness witness;
};

static inline int disk_write(struct volume_disk *disk, enum volume_file file, const void *bytes,
                             size_t count, uint64_t offset)
{
    return disk->write(disk, file, &(struct iovec){(void *)bytes, count}, 1, offset);
}

/* For a read whose passing failure would be taken for damage. */
static inline int disk_read_or_retry(struct volume_disk *disk, enum volume_file file, void *bytes,
                                     size_t count, uint64_t offset)
{
    return disk->read(disk, file, bytes, count, offset) == 0
               ? 0
               : disk->read(disk, file, bytes, count, offset);
}

/* Syncs the files from `first` to `last`. */
static inline int disk_sync_each(struct volume_disk *disk, enum volume_file first,
                                 enum volume_file last)
{
    int error = 0;
    for (enum volume_file file = first; file <= last && !error; file++)
        error = disk->sync(disk, file);
    return error;
}

/* Gives the offset of a location of the data, or of a slot in a file of pages. */
static inline uint64_t offset_of(uint64_t block)
{
    return block * VOLUME_BLOCK;
}
