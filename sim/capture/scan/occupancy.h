/* Counts the space that files occupy today, on the file systems where they lie.
 *
 * A file's own count of blocks misses what it shares with reflinks and snapshots, and on btrfs also
 * its compression. So extents that may be shared are counted by their place on the disk, once. */
#pragma once

#include "capture/scan/extent_union.h"
#include "capture/scan/findings.h"

#include <sys/stat.h>

struct occupied {
    double bytes;
    double unshared_bytes; /* What the files would occupy if they shared nothing. */
    /* The part of `bytes` that no file uses, in extents that were partly overwritten. */
    double stranded_bytes;
};

/* A zeroed occupancy is that of no files. */
struct occupancy {
    double private_bytes, unshared_bytes;
    bool has_partly_used_extent;
    struct extent_union in_use,
        whole; /* The parts of extents that the files use, and with their other parts. */
    /* The file system of the latest file. */
    struct {
        dev_t device;
        int method;
        uint64_t base;    /* Added to a place on its disk, so that no two file systems overlap. */
        bool is_in_doubt; /* A finding says that its space is not wholly known. */
    } system;
};

struct occupying_file {
    const char *path;
    const struct image *image; /* The file's own bytes. */
    const struct stat *status;
    const struct extent_list *left_out; /* These extents of the file do not count. */
};

bool occupancy_add(struct occupancy *occupancy, struct occupying_file file,
                   struct findings *findings, struct error *error);
struct occupied occupancy_total(struct occupancy *occupancy);
void occupancy_release(struct occupancy *occupancy);
