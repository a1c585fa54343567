/* Finds the parts of a file that were written, whatever the page cache holds.
 *
 * Space that is reserved with fallocate and never written is a hole to SEEK_DATA, but only until
 * someone reads it. The file system's extent map tells the two apart at all times. */
#pragma once

#include "capture/image.h"

/* Works as image_next_data() does, but leaves out reserved space. */
struct extent next_written_extent(const struct image *image, uint64_t from);
