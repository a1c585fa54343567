/* No deduplication: each address is written in place. */
#include "dedup/scheme.h"

static bool native_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct block_store *store = &scheme->store;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        struct mapping mapping = store_recall(store, request->address + offset);
        block_id block = mapping.block;
        if (block == NO_BLOCK) {
            block = store_allocate_at(store, request->content[offset],
                                      store_home(store, mapping.address));
            if (block == NO_BLOCK)
                return scheme_fail_full(scheme, error);
            store_map(store, &mapping, block, false);
        }
        store->blocks[block].content = request->content[offset];
        plan_data(&store->plan, WRITE, store_location(store, block), offset);
    }
    return true;
}

static void native_discard(struct scheme *scheme, const struct mapping *mapping)
{
    store_free(&scheme->store, mapping->block);
}

const struct scheme_type native_scheme = {
    .name = "native",
    .placement = "in place",
    .size = sizeof(struct scheme),
    .write = native_write,
    .discard = native_discard,
};
