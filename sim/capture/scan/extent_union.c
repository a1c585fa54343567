#include "capture/scan/extent_union.h"

#include <math.h>

#define STRIPE_BYTES ((uint64_t)MIB)

/* Adds the parts of the extent that lie in the sample's stripes, until the list is too long. */
static bool add_sampled(struct extent_list *list, struct extent extent, unsigned halvings,
                        size_t most_parts, struct error *error)
{
    if (halvings == 0)
        return extent_list_add(list, extent, error);
    for (uint64_t from = extent.offset, to; from < extent_end(extent) && list->count <= most_parts;
         from = to) {
        to = min_u64(extent_end(extent), round_up(from + 1, STRIPE_BYTES));
        if (scramble(from / STRIPE_BYTES) >> (64 - halvings) == 0 &&
            !extent_list_add(list, (struct extent){from, to - from}, error))
            return false;
    }
    return true;
}

static bool make_room(struct extent_union *set, struct error *error)
{
    extent_list_sort(&set->parts);
    while (set->parts.count > set->most_parts / 2 && !error->kind) {
        struct extent_list fewer = {0};
        set->halvings++;
        for (size_t at = 0; at < set->parts.count; at++)
            add_sampled(&fewer, set->parts.all[at], set->halvings, set->most_parts, error);
        bool is_whole = fewer.count <= set->most_parts;
        extent_list_release(is_whole ? &set->parts : &fewer);
        if (is_whole)
            set->parts = fewer;
    }
    return !error->kind;
}

bool extent_union_add(struct extent_union *set, struct extent extent, struct error *error)
{
    return add_sampled(&set->parts, extent, set->halvings, SIZE_MAX, error) &&
           (set->parts.count < set->most_parts || make_room(set, error));
}

double extent_union_bytes(struct extent_union *set)
{
    extent_list_sort(&set->parts);
    return ldexp((double)extent_list_bytes(&set->parts), (int)set->halvings);
}
