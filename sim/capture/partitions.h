/* Lists a disk's partitions, through libblkid. */
#pragma once

#include "capture/image.h"

enum { MOST_PARTITIONS = 128 };

/* An extended partition holds no data of its own, and is left out. */
struct partitions {
    size_t count;
    struct partition {
        int number;
        struct extent extent;
    } all[MOST_PARTITIONS];
};

struct partitions partitions_of(const struct image *disk);
