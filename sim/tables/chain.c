#include "tables/chain.h"

#include "base/memory.h"

bool links_grow(struct links *links, size_t end, struct error *error)
{
    size_t capacity = power_of_two_at_least(max_u64(end, 1024));
    struct link *all =
        table_grow(links->all, links->capacity * sizeof *all, capacity * sizeof *all, error);
    if (all)
        *links = (struct links){all, capacity};
    return all != NULL;
}

void links_release(struct links *links)
{
    table_destroy(links->all, links->capacity * sizeof *links->all);
}
