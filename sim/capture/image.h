/* Reads and writes an image, a block device or any other file, by descriptor. On failure these
 * functions leave the cause in errno. */
#pragma once

#include "kernel/base.h"

struct extent {
    uint64_t offset, bytes;
};

/* Returns the first stretch of data at or after `from`, which is empty if there is only a hole.
 * Where the file system cannot tell, all of the file is data. */
struct extent image_next_data(int fd, uint64_t from, uint64_t size);

/* What lies past the file's end reads as zeros. */
bool image_read(int fd, void *data, struct extent extent);
bool image_write(int fd, const void *data, struct extent extent);
bool image_write_zeros(int fd, struct extent extent);
/* Frees the space, which then reads as zeros. */
bool image_punch(int fd, struct extent extent);
