/* A worked example of a scheme, which docs/extending.md explains. It deduplicates large writes
 * inline, and spares small ones the hash and the Index. */
#include "dedup/scheme.h"

struct large_only {
    struct scheme scheme;
    int64_t min_blocks;
};

static const struct hiods_option options[] = {
    {"large_only.min_blocks", HIODS_INTEGER, offsetof(struct large_only, min_blocks), "4", .min = 1,
     .max = MAX_REQUEST_BLOCKS, .unit = "blocks",
     .help = "The shortest write that is deduplicated."},
    {0},
};

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    (void)error;
    config_read(config, options, (struct large_only *)scheme);
    return true;
}

/* A block is in the Index exactly when its addresses have their CoW flag. */
static void release_block(struct scheme *scheme, const struct mapping *old)
{
    if (old->cow)
        store_unreference(scheme->store, old->block);
    else
        store_free(scheme->store, old->block);
}

static bool write_blocks(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct block_store *store = scheme->store;
    bool dedups = request->blocks >= ((struct large_only *)scheme)->min_blocks;
    store_plan(store)->hashed_blocks = dedups ? request->blocks : 0;

    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        struct fingerprint content = request->content[offset];
        struct mapping old = store_lookup(store, request->address + offset);
        block_id block = dedups ? store_test_and_increment(store, content) : NO_BLOCK;
        if (block != NO_BLOCK) {
            scheme->duplicates_inline++;
        } else {
            block = store_allocate(store, content);
            if (block == NO_BLOCK)
                return scheme_fail_full(scheme, error);
            if (dedups)
                store_index(store, block);
            plan_data(store_plan(store), WRITE, store_location(store, block), offset);
        }
        store_map(store, &old, block, dedups);
        if (old.block != NO_BLOCK)
            release_block(scheme, &old);
    }
    return true;
}

const struct scheme_type large_only_scheme = {
    .name = "large-only",
    .options = options,
    .size = sizeof(struct large_only),
    .timing = DEDUPS_INLINE,
    .tables = TABLES_IN_BACKEND,
    .placement = "sequential",
    .unit = UNIT_WHOLE_REQUEST,
    .init = init,
    .write = write_blocks,
    .discard = release_block,
};
