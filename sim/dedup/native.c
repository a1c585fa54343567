/* No deduplication: each address is written in place. */
#include "dedup/scheme.h"

struct native {
    struct scheme scheme;
    bool is_sequential;
};

static const struct hiods_option options[] = {
    {"native.sequential", HIODS_BOOLEAN, offsetof(struct native, is_sequential), "false",
     .help = "Put each write in the next free block, through a map that costs nothing, as the "
             "Dmdedup report's baseline does."},
    {0},
};

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    (void)error;
    config_read(config, options, scheme);
    if (((struct native *)scheme)->is_sequential)
        scheme->placement = "sequential";
    return true;
}

static bool native_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct block_store *store = scheme->store;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        struct mapping mapping = store_recall(store, request->address + offset);
        block_id block = mapping.block;
        bool is_sequential = ((struct native *)scheme)->is_sequential;
        if (block != NO_BLOCK && is_sequential)
            store_free(store, block);
        if (block == NO_BLOCK || is_sequential) {
            block = is_sequential ? store_allocate(store, request->content[offset])
                                  : store_allocate_at(store, request->content[offset],
                                                      store_home(store, mapping.address));
            if (block == NO_BLOCK)
                return scheme_fail_full(scheme, error);
            store_map(store, &mapping, block, false);
        }
        store_overwrite(store, block, request->content[offset]);
        plan_data(store_plan(store), WRITE, store_location(store, block), offset);
    }
    return true;
}

static void native_discard(struct scheme *scheme, const struct mapping *mapping)
{
    store_free(scheme->store, mapping->block);
}

const struct scheme_type native_scheme = {
    .name = "native",
    .times_checked = "live runs, and two real drives",
    .placement = "in place",
    .options = options,
    .size = sizeof(struct native),
    .init = init,
    .write = native_write,
    .discard = native_discard,
};
