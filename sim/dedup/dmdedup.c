/* Dmdedup (Tarasov and others), from chapters 3 and 5 of its report.
 *
 * The kernel target counts a block's logical references plus one for the hash index, so a count of
 * 1 is garbage that a later write can revive. The store keeps the logical references alone: garbage
 * here is a block in the index with none. */
#include "dedup/scheme.h"
#include "tables/chain.h"

enum counter {
    WRITES,
    UNIQUE_WRITES,
    DUPLICATE_WRITES,
    READS_ON_WRITES,
    OVERWRITES,
    NEW_WRITES,
    COLLECTED,
    PREFETCH_HITS,
};

static const char *const counters[] = {"writes",          "uniqwrites",    "dupwrites",
                                       "reads_on_writes", "overwrites",    "newwrites",
                                       "gc_blocks",       "prefetch_hits", NULL};
static const char *const collections[] = {"when-full", "periodic", NULL};
static const char *const unwritten_reads[] = {"zeros", "device", NULL};

struct dmdedup {
    struct scheme scheme;
    int collects_periodically, reads_unwritten;
    int64_t prefetch_entries;

    block_id collector; /* where the garbage collector's scan has come to */
    struct links links;
    struct chain prefetched;
};

#define FIELD(name) offsetof(struct dmdedup, name)
static const struct hiods_option options[] = {
    {"dmdedup.gc", HIODS_CHOICE, FIELD(collects_periodically), "when-full", .choices = collections,
     .help =
         "Collect garbage only when the device is full and at the end, or as a background job."},
    {"dmdedup.unwritten_reads", HIODS_CHOICE, FIELD(reads_unwritten), "zeros",
     .choices = unwritten_reads,
     .help = "Answer a read of an unmapped block with zeros, or as if it had been populated."},
    {"dmdedup.prefetch_cache", HIODS_INTEGER, FIELD(prefetch_entries), "65536", .min = 1,
     .max = 1e9, .unit = "hashes", .help = "The size of the cache that the PREFETCH hint fills."},
    {0},
};

static void add_references(struct dmdedup *dmdedup, block_id block, int change)
{
    struct block_store *store = dmdedup->scheme.store;
    uint64_t location = store_location(store, block);
    store_get_block_entry(store, TABLE_REFERENCES, location, block);
    store_change_block_entry(store, TABLE_REFERENCES, PUT_AGAIN, location, block);
    dmdedup->scheme.unreferenced_blocks -= store_references(store, block) == 0;
    dmdedup->scheme.unreferenced_blocks += store_add_references(store, block, change) == 0;
}

static void free_block(struct dmdedup *dmdedup, block_id block)
{
    struct block_store *store = dmdedup->scheme.store;
    if (chain_has(&dmdedup->links, &dmdedup->prefetched, block))
        chain_remove(&dmdedup->links, &dmdedup->prefetched, block);
    store_note_change(store, TABLE_REFERENCES, DELETE, store_location(store, block));
    store_free(store, block);
}

/* A block that was written with the NODEDUP hint is not in the index, so nothing can revive it. */
static void dereference(struct dmdedup *dmdedup, const struct mapping *old)
{
    if (old->cow)
        add_references(dmdedup, old->block, -1);
    else if (old->block != NO_BLOCK)
        free_block(dmdedup, old->block);
}

static void collect_one(struct dmdedup *dmdedup)
{
    struct block_store *store = dmdedup->scheme.store;
    block_id block = dmdedup->collector, end = store_id_end(store);
    do {
        block = block + 1 < end ? block + 1 : 1;
        if (block + PREFETCH_GROUP < end)
            store_prefetch_content(store, store_content(store, block + PREFETCH_GROUP));
    } while (store_location(store, block) == NO_LOCATION || store_references(store, block) != 0 ||
             store_find(store, store_content(store, block)) != block);
    dmdedup->collector = block;
    store_get_block_entry(store, TABLE_REFERENCES, store_location(store, block), block);
    store_note_change(store, TABLE_INDEX, DELETE, fingerprint_hash(store_content(store, block)));
    store_remove_from_index(store, block);
    free_block(dmdedup, block);
    dmdedup->scheme.unreferenced_blocks--;
    dmdedup->scheme.counters[COLLECTED]++;
}

/* PBN_new of Figure 3.3. A hash in the prefetch cache needs no lookup, and is used only once. */
static block_id find_hash(struct dmdedup *dmdedup, struct fingerprint content)
{
    struct block_store *store = dmdedup->scheme.store;
    block_id block = store_find(store, content);
    if (chain_has(&dmdedup->links, &dmdedup->prefetched, block)) {
        chain_remove(&dmdedup->links, &dmdedup->prefetched, block);
        dmdedup->scheme.counters[PREFETCH_HITS]++;
    } else {
        store_get_block_entry(store, TABLE_INDEX, fingerprint_hash(content), block);
    }
    return block;
}

static block_id store_new(struct dmdedup *dmdedup, struct fingerprint content, bool indexed)
{
    struct block_store *store = dmdedup->scheme.store;
    if (store_is_full(store) && dmdedup->scheme.unreferenced_blocks > 0)
        collect_one(dmdedup);
    block_id block = store_allocate(store, content);
    if (block == NO_BLOCK)
        return NO_BLOCK;
    store_add_references(store, block, 1);
    store_change_block_entry(store, TABLE_REFERENCES, PUT_NEW, store_location(store, block), block);
    if (indexed) {
        store_add_to_index(store, block);
        store_change_block_entry(store, TABLE_INDEX, PUT_NEW, fingerprint_hash(content), block);
    }
    return block;
}

static bool write_chunk(struct dmdedup *dmdedup, const struct request *request, uint32_t offset)
{
    struct scheme *scheme = &dmdedup->scheme;
    struct block_store *store = scheme->store;
    bool dedups = !(request->flags & HINT_NODEDUP);
    block_id block = dedups ? find_hash(dmdedup, request->content[offset]) : NO_BLOCK;
    struct mapping old = store_lookup(store, request->address + offset);
    scheme->counters[WRITES]++;
    scheme->counters[block != NO_BLOCK ? DUPLICATE_WRITES : UNIQUE_WRITES]++;
    scheme->counters[old.block != NO_BLOCK ? OVERWRITES : NEW_WRITES]++;
    scheme->duplicates_inline += block != NO_BLOCK;
    if (block != NO_BLOCK && block == old.block)
        return true;

    dereference(dmdedup, &old);
    if (block != NO_BLOCK) {
        add_references(dmdedup, block, +1);
    } else {
        block = store_new(dmdedup, request->content[offset], dedups);
        if (block == NO_BLOCK)
            return false;
        plan_data(store_plan(store), WRITE, store_location(store, block), offset);
    }
    store_map(store, &old, block, dedups);
    return true;
}

static void note_garbage(struct scheme *scheme)
{
    scheme->backlog = scheme->dirty_blocks = scheme->unreferenced_blocks;
}

static bool dmdedup_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct dmdedup *dmdedup = (struct dmdedup *)scheme;
    struct plan *plan = scheme->plan;
    if (!links_reserve(&dmdedup->links, store_id_limit(scheme->store), error))
        return false;
    scheme->counters[READS_ON_WRITES] += plan->device_count;
    scheme->exact &= !(request->flags & HINT_NODEDUP);
    plan->hashed_blocks = request->flags & HINT_NODEDUP ? 0 : request->blocks;
    bool fits = true;
    for (uint32_t offset = 0; fits && offset < request->blocks; offset++)
        fits = write_chunk(dmdedup, request, offset);
    note_garbage(scheme);
    return fits || scheme_fail_full(scheme, error);
}

static void prefetch_hash(struct dmdedup *dmdedup, block_id block)
{
    struct chain *prefetched = &dmdedup->prefetched;
    dmdedup->scheme.plan->hashed_blocks++;
    if (chain_has(&dmdedup->links, prefetched, block))
        return;
    if (prefetched->count == (uint64_t)dmdedup->prefetch_entries)
        chain_remove(&dmdedup->links, prefetched, prefetched->oldest);
    chain_add_newest(&dmdedup->links, prefetched, block);
}

static bool dmdedup_read(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)error;
    struct dmdedup *dmdedup = (struct dmdedup *)scheme;
    struct block_store *store = scheme->store;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        uint64_t address = request->address + offset, location = store_resolve(store, address);
        block_id block = store_block_at(store, address);
        if (block != NO_BLOCK || dmdedup->reads_unwritten)
            plan_data(store_plan(store), READ, location, offset);
        if (block != NO_BLOCK && request->flags & HINT_PREFETCH)
            prefetch_hash(dmdedup, block);
    }
    return true;
}

static void dmdedup_discard(struct scheme *scheme, const struct mapping *mapping)
{
    dereference((struct dmdedup *)scheme, mapping);
    note_garbage(scheme);
}

static bool dmdedup_background(struct scheme *scheme, struct error *error)
{
    (void)error;
    collect_one((struct dmdedup *)scheme);
    note_garbage(scheme);
    return true;
}

/* Garbage that no job collects is left for a full device, or for the end of the run. */
static const struct job_type periodic_collection = {.step = dmdedup_background};
static const struct job_type final_collection = {.step = dmdedup_background,
                                                 .call = job_never_calls};

static bool dmdedup_init(struct scheme *scheme, const struct config *config, struct error *error)
{
    (void)error;
    struct dmdedup *dmdedup = (struct dmdedup *)scheme;
    config_read(config, options, dmdedup);
    dmdedup->prefetched.tag = 1;
    scheme->job = dmdedup->collects_periodically ? &periodic_collection : &final_collection;
    return true;
}

static void dmdedup_release(struct scheme *scheme)
{
    links_release(&((struct dmdedup *)scheme)->links);
}

const struct scheme_type dmdedup_scheme = {
    .name = "dmdedup",
    .times_checked = "live runs of this code and its paper, but not the real target",
    .options = options,
    .counters = counters,
    .size = sizeof(struct dmdedup),
    .timing = DEDUPS_INLINE,
    .tables = TABLES_IN_BACKEND,
    .unit = UNIT_BLOCK,
    .placement = "sequential",
    .exact = true,
    .job = &final_collection,
    .init = dmdedup_init,
    .release = dmdedup_release,
    .write = dmdedup_write,
    .read = dmdedup_read,
    .discard = dmdedup_discard,
};
