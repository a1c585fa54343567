/* Stretches of a file or a disk, in order of offset and with no overlap. A zeroed list is empty. */
#pragma once

#include "capture/image.h"

struct extent_list {
    struct extent *all;
    size_t count, capacity;
};

void extent_list_release(struct extent_list *list);

/* Extents may be added in any order, if extent_list_sort() follows. */
bool extent_list_add(struct extent_list *list, struct extent extent, struct error *error);
/* Sorts the extents, and joins those that touch or overlap. */
void extent_list_sort(struct extent_list *list);
/* Cuts each extent down to the whole blocks of this size that lie within it. */
void extent_list_align(struct extent_list *list, uint64_t block_bytes);
uint64_t extent_list_bytes(const struct extent_list *list);

/* Each returns the first such part of `range`, which is empty if there is none. */
struct extent first_part_inside(const struct extent_list *list, struct extent range);
struct extent first_part_outside(const struct extent_list *list, struct extent range);

static inline uint64_t extent_end(struct extent extent)
{
    return extent.offset + extent.bytes;
}

/* Returns what is left of `range` after the end of `part`, which lies within it. */
static inline struct extent extent_after(struct extent range, struct extent part)
{
    return (struct extent){extent_end(part), extent_end(range) - extent_end(part)};
}
