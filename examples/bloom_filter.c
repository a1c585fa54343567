/* A worked example of a scheme that charges for its own time and memory, which docs/plugins.md
 * explains. It deduplicates inline, with a Bloom filter before the Index, as Data Domain does (Zhu,
 * Li and Patterson, FAST '08). A content that the filter has never seen is new, so it needs no get.
 */
#include <hiods-plugin.h>

#include <stdlib.h>

struct bloom {
    int64_t bytes, probes, probe_ns;
    uint8_t *bits;
};

static const struct hiods_option options[] = {
    {"bloom.size", HIODS_BYTES, offsetof(struct bloom, bytes), "1MiB", .min = 1, .max = 0x1p36,
     .help = "The size of the filter."},
    {"bloom.probes", HIODS_INTEGER, offsetof(struct bloom, probes), "4", .min = 1, .max = 32,
     .help = "The bits that each content sets."},
    {"bloom.probe", HIODS_DURATION, offsetof(struct bloom, probe_ns), "80ns", .max = 1e9,
     .help =
         "The time to test and set one bit. The default assumes a miss in the processor's cache."},
    {0},
};

enum { GETS_SPARED, FALSE_POSITIVES };
static const char *const counters[] = {"gets_spared", "false_positives", NULL};

static void init(void *state, struct hiods_store *store)
{
    struct bloom *bloom = state;
    bloom->bits = calloc((size_t)bloom->bytes, 1);
    if (!bloom->bits)
        hiods_fail(store, "there is not enough memory for bloom.size");
    hiods_declare_memory(store, (uint64_t)bloom->bytes);
}

static void release(void *state)
{
    free(((struct bloom *)state)->bits);
}

/* Adds the content to the filter, and returns whether it may have been there. Nothing is ever taken
 * out, so contents that are gone fill the filter too. */
static bool test_and_add(struct bloom *bloom, struct hiods_store *store,
                         struct hiods_content content)
{
    bool was_there = true;
    uint64_t hash = content.high;
    for (uint64_t probe = 0; probe < (uint64_t)bloom->probes; probe++) {
        /* A trace's contents may be small numbers, so they are mixed first. */
        hash = (hash ^ hash >> 29 ^ content.low) * 0x9e3779b97f4a7c15 + 1;
        uint64_t bit = (hash ^ hash >> 32) % (8 * (uint64_t)bloom->bytes);
        was_there &= bloom->bits[bit / 8] >> bit % 8 & 1;
        bloom->bits[bit / 8] |= (uint8_t)(1 << bit % 8);
    }
    hiods_compute(store, bloom->probes * bloom->probe_ns);
    return was_there;
}

static void write_blocks(void *state, struct hiods_store *store,
                         const struct hiods_request *request)
{
    hiods_hash(store, request->blocks);
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        struct hiods_content content = request->contents[offset];
        hiods_block old = hiods_lookup(store, request->address + offset);
        bool may_be_known = test_and_add(state, store, content);
        hiods_block block = may_be_known ? hiods_share(store, content) : HIODS_NO_BLOCK;
        if (block == HIODS_NO_BLOCK) {
            hiods_count(store, may_be_known ? FALSE_POSITIVES : GETS_SPARED, 1);
            block = hiods_allocate(store, content);
            hiods_index(store, block);
            hiods_write(store, offset, block);
        }
        hiods_map(store, request->address + offset, block);
        hiods_release(store, old);
    }
}

static const struct hiods_scheme_type bloom_scheme = {
    .name = "bloom",
    .state_size = sizeof(struct bloom),
    .options = options,
    .counters = counters,
    .timing = HIODS_DEDUPS_INLINE,
    .is_exact = true,
    .init = init,
    .release = release,
    .write = write_blocks,
};

static const struct hiods_scheme_type *const schemes[] = {&bloom_scheme, NULL};

const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, .schemes = schemes};
