/* Reads and writes a file or a block device, or a disk that another program serves, such as the one
 * inside a qcow2 image. Threads may share an image. On failure these functions leave the cause in
 * errno. */
#pragma once

#include "base/base.h"
#include "base/error.h"

#include <sys/types.h>

struct extent {
    uint64_t offset, bytes;
};

struct image {
    int fd;
    uint64_t size;
    const struct image_ops *ops; /* NULL if I/O goes straight to `fd`. */
    void *handle;                /* What `ops` work on. */
};

/* How to reach a disk that another program serves. A read or write may move less than it is asked
 * to, and returns what it moved, or -1. */
struct image_ops {
    ssize_t (*read)(void *handle, void *data, struct extent extent);
    ssize_t (*write)(void *handle, const void *data, struct extent extent);
    /* With `must_punch`, it fails unless it can free the space. */
    bool (*zero)(void *handle, struct extent extent, bool must_punch);
    bool (*flush)(void *handle);
    /* Says whether the range begins with a hole, and cuts it to where that hole or data ends. */
    bool (*begins_with_hole)(void *handle, struct extent *range);
    void (*close)(void *handle);
};

static inline bool image_is_served(const struct image *image)
{
    return image->ops != NULL;
}

/* A part of a disk, such as a partition, as a disk of its own that can only be read. */
struct image_part {
    const struct image *whole;
    struct extent extent;
};

/* The image lasts as long as `part` does, and is not to be closed. */
struct image image_of_part(struct image_part *part);

void image_close(struct image *image);

/* Returns the first stretch of data at or after `from`, which is empty if there is only a hole.
 * Where the file system cannot tell, all of the file is data. */
struct extent image_next_data(const struct image *image, uint64_t from);

/* Returns the sum of those stretches. */
uint64_t image_data_bytes(const struct image *image);

/* Returns the number of bytes read, which is less where the file ends, or -1. The rest of `data` is
 * filled with zeros. */
int64_t image_read(const struct image *image, void *data, struct extent extent);
bool image_write(const struct image *image, const void *data, struct extent extent);
bool image_write_zeros(const struct image *image, struct extent extent);
/* Frees the space, which then reads as zeros. */
bool image_punch(const struct image *image, struct extent extent);
bool image_flush(const struct image *image);
