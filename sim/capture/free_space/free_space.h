/* Finds the free space of the file systems on a disk. Until it is trimmed, that space still holds
 * what deleted files left there. */
#pragma once

#include "capture/extent_list.h"

struct free_space {
    struct extent_list extents; /* Whole blocks of 4 KiB. */
    uint64_t unknown_bytes;     /* The data in those parts whose free space cannot be known. */
    struct error reason;        /* Why not, for the largest such part. */
};

/* Looks at the whole disk, or at each of its partitions. Release the extents afterwards. */
void free_space_of(const struct image *disk, struct free_space *space);

/* Returns how many bytes of these extents have been written in the image. */
uint64_t data_bytes_within(const struct image *image, const struct extent_list *extents);
uint64_t written_bytes_of(const struct image *image);
