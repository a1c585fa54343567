/* What the first sectors of a disk say that it holds. */
#pragma once

#include "capture/image.h"

enum disk_content_kind { HOLDS_OTHER, HOLDS_EXT, HOLDS_XFS, HOLDS_PARTITIONS };

struct disk_content {
    const char *name; /* Such as "ext4 file system". It is NULL if nothing is recognised. */
    uint64_t bytes;   /* A disk that is smaller than this was cut short. */
    enum disk_content_kind kind;
};

/* Knows partition tables, LVM's labels, and the superblocks of ext2 to ext4, XFS, btrfs and NTFS.
 * libblkid gives a file system's size only from util-linux 2.39 on, and passes over a GPT that is
 * cut. */
struct disk_content disk_content_of(const struct image *disk);

/* Fails if the disk is smaller than its content says. The error lacks the path. */
bool disk_content_fits(const struct image *disk, struct error *error);
