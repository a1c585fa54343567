/* A worked example of a scheme, which docs/guide-engineer.md explains. It deduplicates large writes
 * inline, and spares small ones the hash and the Index. */
#include <hiods-plugin.h>

struct large_only {
    int64_t min_blocks;
};

static const struct hiods_option options[] = {
    {"large_only.min_blocks", HIODS_INTEGER, offsetof(struct large_only, min_blocks), "4", .min = 1,
     .max = 65536, .unit = "blocks", .help = "The shortest write that is deduplicated."},
    {0},
};

static void write_blocks(void *state, struct hiods_store *store,
                         const struct hiods_request *request)
{
    const struct large_only *scheme = state;
    bool dedups = request->blocks >= scheme->min_blocks;
    hiods_hash(store, dedups ? request->blocks : 0);

    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        uint64_t address = request->address + offset;
        hiods_block old = hiods_lookup(store, address);
        hiods_block block = dedups ? hiods_share(store, request->contents[offset]) : HIODS_NO_BLOCK;
        if (block == HIODS_NO_BLOCK) {
            block = hiods_allocate(store, request->contents[offset]);
            if (dedups)
                hiods_index(store, block);
            hiods_write(store, offset, block);
        }
        hiods_map(store, address, block);
        /* Last, so that rewriting an address with its own content never frees the block. */
        hiods_release(store, old);
    }
}

static const struct hiods_scheme_type large_only = {
    .name = "large-only",
    .state_size = sizeof(struct large_only),
    .options = options,
    .timing = HIODS_DEDUPS_INLINE,
    .wants_whole_requests = true,
    .write = write_blocks,
};

static const struct hiods_scheme_type *const schemes[] = {&large_only, NULL};

const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, .schemes = schemes};
