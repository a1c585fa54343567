/* What the folders' listings say of some data, before any file is opened: how much there is,
 * whether it has changed, and which files it consists of. */
#pragma once

#include "capture/scan/file_tree.h"

enum { IDENTIFIED_FILES = 2048, SIZE_BUCKETS = 1 << 16 };

struct inventory {
    uint64_t bytes;        /* About what a scan would read, from the files' counts of blocks. */
    uint64_t folder_bytes; /* What the folders themselves occupy. */
    /* Two scans of the same folders, with the same exclusions, have the same `place`. They have the
     * same `signature` too, unless a file's name, size or date has changed between them. */
    uint64_t place, signature;
    /* Of any file or folder, in seconds since 1970. For a snapshot that is long ago. */
    double latest_change;
    /* A sample of the files, in which a file's chance follows its size. Each inventory prefers the
     * same files, so two that have a material amount of data in common have a file in common. */
    struct identified_file {
        double priority, bytes, change_time;
        uint64_t identity;
    } files[IDENTIFIED_FILES];
    size_t file_count;
    uint32_t files_of_size[SIZE_BUCKETS]; /* Counts of files, by size_bucket(). */
};

/* Returns an inventory to free, or NULL on an error. `stop` may be NULL. */
struct inventory *inventory_take(const struct file_selection *selection, const _Atomic bool *stop,
                                 struct error *error);

/* Estimates the share of the bytes that lie in files which were made or changed after that time. */
double inventory_share_changed(const struct inventory *inventory, double time);

uint64_t file_identity(const char *path);

static inline size_t size_bucket(uint64_t file_bytes)
{
    return scramble(file_bytes) % SIZE_BUCKETS;
}
