#include "store/block.h"

#include "base/memory.h"

bool blocks_grow(struct block **blocks, size_t *capacity, size_t needed, struct error *error)
{
    if (needed > MAX_BLOCKS)
        return fail_run(error, "more than %d blocks hold data, which is the limit", MAX_BLOCKS);
    size_t larger = power_of_two_at_least(max_u64(needed, 1024));
    struct block *grown =
        table_grow(*blocks, *capacity * sizeof *grown, larger * sizeof *grown, error);
    if (!grown)
        return false;
    *blocks = grown;
    *capacity = larger;
    return true;
}
