#include "capture/extent_list.h"

#include "base/memory.h"

#include <stdlib.h>

void extent_list_release(struct extent_list *list)
{
    free(list->all);
    *list = (struct extent_list){0};
}

bool extent_list_add(struct extent_list *list, struct extent extent, struct error *error)
{
    if (list->count > 0 && extent_end(list->all[list->count - 1]) == extent.offset)
        list->all[list->count - 1].bytes += extent.bytes;
    else if (array_reserve(list->all, list->capacity, list->count + 1, error))
        list->all[list->count++] = extent;
    else
        return false;
    return true;
}

static int by_offset(const void *one, const void *other)
{
    const struct extent *a = one, *b = other;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

void extent_list_sort(struct extent_list *list)
{
    if (list->count == 0)
        return;
    qsort(list->all, list->count, sizeof *list->all, by_offset);
    struct extent *last = list->all;
    for (const struct extent *next = last + 1; next < list->all + list->count; next++) {
        if (next->offset > extent_end(*last))
            *++last = *next;
        else
            last->bytes = max_u64(extent_end(*last), extent_end(*next)) - last->offset;
    }
    list->count = (size_t)(last - list->all) + 1;
}

void extent_list_align(struct extent_list *list, uint64_t block_bytes)
{
    size_t kept = 0;
    for (size_t at = 0; at < list->count; at++) {
        uint64_t begin = round_up(list->all[at].offset, block_bytes),
                 end = extent_end(list->all[at]) / block_bytes * block_bytes;
        if (end > begin)
            list->all[kept++] = (struct extent){begin, end - begin};
    }
    list->count = kept;
}

uint64_t extent_list_bytes(const struct extent_list *list)
{
    uint64_t bytes = 0;
    for (size_t at = 0; at < list->count; at++)
        bytes += list->all[at].bytes;
    return bytes;
}

struct extent first_part_inside(const struct extent_list *list, struct extent range)
{
    size_t low = 0, high = list->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (extent_end(list->all[middle]) <= range.offset)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == list->count || list->all[low].offset >= extent_end(range))
        return (struct extent){extent_end(range), 0};
    uint64_t begin = max_u64(list->all[low].offset, range.offset);
    return (struct extent){begin, min_u64(extent_end(list->all[low]), extent_end(range)) - begin};
}

struct extent first_part_outside(const struct extent_list *list, struct extent range)
{
    struct extent inside = first_part_inside(list, range);
    if (inside.offset == range.offset) {
        range = extent_after(range, inside);
        inside = first_part_inside(list, range);
    }
    return (struct extent){range.offset, inside.offset - range.offset};
}
