/* A server's background thread: the duplicate finder, and then the garbage collector. The numbers
 * in comments are the paper's steps for a dirty block. */
#include "dedup/dedis/dedis.h"

#include "dedup/duplicate_runs.h"
#include "base/memory.h"

enum { BLOOM_HASHES = 4, DDI_ENTRY_BYTES = 32 };

static void read_and_hash(struct block_store *store, block_id block)
{
    plan_urgent_read(&store->plan, (struct route){CAUSE_SCAN, .payload = PAYLOAD_HASHED},
                     store_location(store, block));
    store->plan.hashed_blocks++;
}

/* Another server's shard is a round trip for each message. The rest of the plan holds the first
 * shard that it asks. */
static void ask_shard(struct dedis *dedis, size_t server, uint64_t hash, uint32_t messages)
{
    struct plan *plan = &dedis->scheme.store.plan;
    size_t shard = multiply_high(hash, (uint64_t)dedis->options.servers);
    if (!plan->remote.service) {
        plan->remote.service = (uint32_t)shard + 1;
        plan->remote.after_ops = plan->device_count;
    }
    plan->remote.round_trips += shard == server ? 0 : messages;
}

/* Adds the signature to the filter. False if it was certainly not there. */
static bool may_be_known(struct dedis *dedis, uint64_t hash)
{
    bool known = true;
    for (int at = 0; dedis->bloom && at < BLOOM_HASHES; at++) {
        hash = scramble(hash + 1);
        uint64_t bit = multiply_high(hash, 8 * (uint64_t)dedis->options.bloom_bytes);
        known &= dedis->bloom[bit / 8] >> bit % 8 & 1;
        dedis->bloom[bit / 8] |= (uint8_t)(1 << bit % 8);
    }
    dedis->scheme.counters[BLOOM_SKIPS] += !known;
    return known;
}

static uint32_t get_entry(struct dedis *dedis, uint64_t hash)
{
    uint32_t entry = key_find(&dedis->ddi, hash);
    store_note_get(&dedis->scheme.store, TABLE_INDEX, hash, entry != 0,
                   entry ? dedis->ddi_stamps[entry] : 0);
    return entry;
}

static void put_entry(struct dedis *dedis, uint32_t entry, enum metadata_verb verb)
{
    if (entry)
        dedis->ddi_stamps[entry] =
            store_note_change(&dedis->scheme.store, TABLE_INDEX, verb, dedis->ddi.keys[entry]);
}

/* Steps 4 to 9: the block that this one duplicates, or NO_BLOCK once it is in the DDI itself. */
static block_id find_alias(struct dedis *dedis, block_id block, struct error *error)
{
    struct block_store *store = &dedis->scheme.store;
    struct block *record = &store->blocks[block];
    uint64_t hash = fingerprint_hash(record->content);
    dedis_forget_signature(dedis, record);
    uint32_t entry = get_entry(dedis, hash);
    if (entry) {
        block_id alias = dedis->ddi.links.all[entry].note;
        read_and_hash(store, alias); /* 7 */
        if (fingerprint_equal(store->blocks[alias].content, record->content))
            return alias;
        /* SimDedup keeps the stale entry here, and so never finds this content again. */
        dedis->scheme.counters[STALE_SIGNATURES]++;
        dedis_forget_signature(dedis, &store->blocks[alias]);
    }
    entry = record->own[DDI_ENTRY] = key_add(&dedis->ddi, hash, error); /* 5, 9 */
    if (entry &&
        array_reserve(dedis->ddi_stamps, dedis->stamp_capacity, (size_t)entry + 1, error)) {
        dedis->ddi.links.all[entry].note = block;
        put_entry(dedis, entry, PUT_NEW);
    }
    return NO_BLOCK;
}

static void share(struct dedis *dedis, size_t server, uint64_t address, block_id alias)
{
    struct block_store *store = &dedis->scheme.store;
    struct mapping mapping = store_recall(store, address);
    dedis_mark_clean(dedis, &store->blocks[alias]);
    store->blocks[alias].own[STATE] |= IS_COW; /* 6 */
    dedis_add_references(dedis, &store->blocks[alias], +1);
    put_entry(dedis, store->blocks[alias].own[DDI_ENTRY], PUT_AGAIN);
    store_map(store, &mapping, alias, true); /* 8 */
    dedis_free_block(dedis, server, mapping.block);
    dedis->scheme.duplicates_offline++;
}

/* Takes the dirty block at the front, and with a minimum run the addresses that follow on from it.
 */
static bool find_duplicates(struct dedis *dedis, size_t server, struct error *error)
{
    struct block_store *store = &dedis->scheme.store;
    struct ring *dirty = &dedis->servers[server].dirty;
    block_id blocks[LONGEST_RUN], aliases[LONGEST_RUN];
    uint64_t first = ring_peek(dirty, 0);
    uint32_t count = 0, most = dedis->options.min_run > 1 ? LONGEST_RUN : 1;
    while (count < most && dirty->count > 0 && ring_peek(dirty, 0) == first + count) {
        block_id block = store_block_at(store, ring_pop(dirty)); /* 1 */
        dedis->scheme.backlog--;
        if (!(store->blocks[block].own[STATE] & IS_DIRTY))
            break;
        dedis_mark_clean(dedis, &store->blocks[block]);
        read_and_hash(store, blocks[count++] = block); /* 2 */
    }
    for (uint32_t at = 0; at < count; at++) {
        uint64_t hash = fingerprint_hash(store->blocks[blocks[at]].content);
        dedis_forget_signature(dedis, &store->blocks[blocks[at]]);
        uint32_t messages = 1 + may_be_known(dedis, hash); /* the query, and the update */
        ask_shard(dedis, server, hash, messages);          /* 3 */
    }
    for (uint32_t at = 0; at < count; at++)
        aliases[at] = find_alias(dedis, blocks[at], error);
    keep_long_runs(NULL, store->blocks, &(struct request){.blocks = count}, aliases,
                   (uint32_t)dedis->options.min_run);
    for (uint32_t at = 0; at < count; at++)
        if (aliases[at] != NO_BLOCK)
            share(dedis, server, first + at, aliases[at]);
    return !error->kind;
}

static void collect_garbage(struct dedis *dedis, size_t server)
{
    struct scheme *scheme = &dedis->scheme;
    block_id block = (block_id)ring_pop(&dedis->servers[server].unreferenced);
    struct block *record = &scheme->store.blocks[block];
    scheme->backlog--;
    read_and_hash(&scheme->store, block);
    ask_shard(dedis, server, fingerprint_hash(record->content), 2);
    record->own[STATE] -= ONE_UNREFERENCE;
    uint32_t entry = get_entry(dedis, fingerprint_hash(record->content));
    if (record->references > 0 || record->own[STATE] >= ONE_UNREFERENCE) {
        put_entry(dedis, entry, PUT_AGAIN);
        return;
    }
    dedis_add_references(dedis, record, +1); /* it is no longer garbage that waits */
    dedis_free_block(dedis, server, block);
    scheme->counters[COLLECTED]++;
}

static bool dedis_has_work(const struct scheme *scheme, size_t worker)
{
    const struct server *server = &((const struct dedis *)scheme)->servers[worker];
    return server->dirty.count + server->unreferenced.count > 0;
}

/* What it takes to remove these blocks' signatures from the DDI. */
static void prefetch_signatures(const struct dedis *dedis, const struct block *const *records)
{
    const struct key_table *ddi = &dedis->ddi;
    if (!ddi->keys)
        return;
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        prefetch(&ddi->keys[records[at]->own[DDI_ENTRY]]);
        prefetch(&dedis->ddi_stamps[records[at]->own[DDI_ENTRY]]);
    }
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        if (records[at]->own[DDI_ENTRY])
            key_prefetch(ddi, ddi->keys[records[at]->own[DDI_ENTRY]]);
}

static void prefetch_dirty(const struct dedis *dedis, const struct ring *dirty)
{
    const struct block_store *store = &dedis->scheme.store;
    const struct block *records[PREFETCH_GROUP];
    uint64_t hashes[PREFETCH_GROUP];
    uint32_t entries[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        address_map_prefetch(&store->metadata, ring_peek(dirty, at));
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        prefetch(records[at] = &store->blocks[store_block_at(store, ring_peek(dirty, at))]);
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        hashes[at] = fingerprint_hash(records[at]->content);
    size_t known = key_prefetch_all(&dedis->ddi, hashes, PREFETCH_GROUP, entries);
    prefetch_signatures(dedis, records);
    for (size_t at = 0; at < known; at++) {
        prefetch(&store->blocks[dedis->ddi.links.all[entries[at]].note]);
        prefetch(&dedis->ddi_stamps[entries[at]]);
    }
}

static void prefetch_unreferenced(const struct dedis *dedis, const struct ring *unreferenced)
{
    const struct block *records[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        prefetch(records[at] = &dedis->scheme.store.blocks[ring_peek(unreferenced, at)]);
    prefetch_signatures(dedis, records);
}

FLATTEN static bool dedis_background(struct scheme *scheme, struct error *error)
{
    struct dedis *dedis = (struct dedis *)scheme;
    const struct ring *dirty = &dedis->servers[scheme->worker].dirty;
    const struct ring *unreferenced = &dedis->servers[scheme->worker].unreferenced;
    scheme->store.plan.on_own_thread = true;
    if (ring_leads_group(dirty))
        prefetch_dirty(dedis, dirty);
    if (dirty->count == 0 && ring_leads_group(unreferenced))
        prefetch_unreferenced(dedis, unreferenced);
    if (dirty->count == 0)
        collect_garbage(dedis, scheme->worker);
    else if (!find_duplicates(dedis, scheme->worker, error))
        return false;
    scheme->memory_bytes = dedis->options.bloom_bytes +
                           (scheme->uses_backend ? 0 : (int64_t)dedis->ddi.count * DDI_ENTRY_BYTES);
    return true;
}

static struct job_call call_due_server(struct scheme *scheme, int64_t finish_ns)
{
    struct dedis *dedis = (struct dedis *)scheme;
    const struct server *due = dedis->due;
    dedis->due = NULL;
    return due ? (struct job_call){(size_t)(due - dedis->servers), .time_ns = finish_ns} : NO_CALL;
}

const struct job_type dedis_server_threads = {
    .step = dedis_background,
    .has_work = dedis_has_work,
    .call = call_due_server,
    .keeps_own_pace = true,
};
