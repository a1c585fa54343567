/* Reads where a file's bytes lie on its file system's disk, through the kernel's FIEMAP. */
#pragma once

#include "capture/image.h"

#include <linux/fiemap.h>

/* Calls `visit` for each of the file's extents that touches `range`, until it returns false.
 * `flags` are FIEMAP's. Returns false if the file system gives no map. */
bool file_map_visit(int fd, struct extent range, uint32_t flags,
                    bool (*visit)(void *context, const struct fiemap_extent *extent),
                    void *context);
