/* Counts the bytes that some extents cover together, in bounded memory.
 *
 * The count is exact until the union has too many separate parts. From then on only a sample of the
 * address space is kept, in stripes of 1 MiB that a hash chooses. */
#pragma once

#include "capture/extent_list.h"

/* Start a union zeroed but for `most_parts`. */
struct extent_union {
    size_t most_parts;
    unsigned halvings; /* One stripe in 2^halvings is kept. */
    struct extent_list parts;
};

bool extent_union_add(struct extent_union *set, struct extent extent, struct error *error);
double extent_union_bytes(struct extent_union *set);
