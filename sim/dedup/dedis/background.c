/* A server's background thread: the duplicate finder, and then the garbage collector. The numbers
 * in comments are the paper's steps for a dirty block. */
#include "dedup/dedis/dedis.h"

#include "base/memory.h"
#include "dedup/duplicate_runs.h"

enum { BLOOM_HASHES = 4, DDI_ENTRY_BYTES = 32 };

static void read_and_hash(struct block_store *store, block_id block)
{
    plan_urgent_read(store_plan(store), (struct route){CAUSE_SCAN, .payload = PAYLOAD_HASHED},
                     store_location(store, block));
    store_plan(store)->hashed_blocks++;
}

/* Another server's shard is a round trip for each message. The rest of the plan holds the first
 * shard that it asks. */
static void ask_shard(struct dedis *dedis, size_t server, uint64_t hash, uint32_t messages)
{
    struct plan *plan = dedis->scheme.plan;
    size_t shard = multiply_high(hash, (uint64_t)dedis->options.servers);
    plan_call_service(plan, (uint32_t)shard + 1);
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
    store_note_get(dedis->scheme.store, TABLE_INDEX, hash, entry != 0,
                   entry ? dedis->ddi_stamps[entry] : 0);
    return entry;
}

static void put_entry(struct dedis *dedis, uint32_t entry, enum metadata_verb verb)
{
    if (entry)
        dedis->ddi_stamps[entry] =
            store_note_change(dedis->scheme.store, TABLE_INDEX, verb, dedis->ddi.keys[entry]);
}

/* Steps 4 to 9: the block that this one duplicates, or NO_BLOCK once it is in the DDI itself. */
static block_id find_alias(struct dedis *dedis, block_id block, struct error *error)
{
    struct block_store *store = dedis->scheme.store;
    struct fingerprint content = store_content(store, block);
    uint64_t hash = fingerprint_hash(content);
    dedis_forget_signature(dedis, block);
    uint32_t entry = get_entry(dedis, hash);
    if (entry) {
        block_id alias = dedis->ddi.links.all[entry].note;
        read_and_hash(store, alias); /* 7 */
        if (fingerprint_equal(store_content(store, alias), content))
            return alias;
        /* SimDedup keeps the stale entry here, and so never finds this content again. */
        dedis->scheme.counters[STALE_SIGNATURES]++;
        dedis_forget_signature(dedis, alias);
    }
    entry = state_of(dedis, block)->ddi_entry = key_add(&dedis->ddi, hash, error); /* 5, 9 */
    if (entry &&
        array_reserve(dedis->ddi_stamps, dedis->stamp_capacity, (size_t)entry + 1, error)) {
        dedis->ddi.links.all[entry].note = block;
        put_entry(dedis, entry, PUT_NEW);
    }
    return NO_BLOCK;
}

static void share(struct dedis *dedis, size_t server, uint64_t address, block_id alias)
{
    struct block_store *store = dedis->scheme.store;
    struct mapping mapping = store_recall(store, address);
    dedis_mark_clean(dedis, alias);
    state_of(dedis, alias)->is_cow = true; /* 6 */
    dedis_add_references(dedis, alias, +1);
    put_entry(dedis, state_of(dedis, alias)->ddi_entry, PUT_AGAIN);
    store_map(store, &mapping, alias, true); /* 8 */
    dedis_free_block(dedis, server, mapping.block);
    dedis->scheme.duplicates_offline++;
}

/* Takes the dirty block at the front, and with a minimum run the addresses that follow on from it.
 */
static bool find_duplicates(struct dedis *dedis, size_t server, struct error *error)
{
    struct block_store *store = dedis->scheme.store;
    struct ring *dirty = &dedis->servers[server].dirty;
    block_id blocks[LONGEST_RUN], aliases[LONGEST_RUN];
    uint64_t first = ring_peek(dirty, 0);
    uint32_t count = 0, most = dedis->options.min_run > 1 ? LONGEST_RUN : 1;
    while (count < most && dirty->count > 0 && ring_peek(dirty, 0) == first + count) {
        block_id block = store_block_at(store, ring_pop(dirty)); /* 1 */
        dedis->scheme.backlog--;
        if (!state_of(dedis, block)->is_dirty)
            break;
        dedis_mark_clean(dedis, block);
        read_and_hash(store, blocks[count++] = block); /* 2 */
    }
    for (uint32_t at = 0; at < count; at++) {
        uint64_t hash = fingerprint_hash(store_content(store, blocks[at]));
        dedis_forget_signature(dedis, blocks[at]);
        uint32_t messages = 1 + may_be_known(dedis, hash); /* the query, and the update */
        ask_shard(dedis, server, hash, messages);          /* 3 */
    }
    for (uint32_t at = 0; at < count; at++)
        aliases[at] = find_alias(dedis, blocks[at], error);
    keep_long_runs(NULL, store, &(struct request){.blocks = count}, aliases,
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
    uint64_t hash = fingerprint_hash(store_content(scheme->store, block));
    scheme->backlog--;
    read_and_hash(scheme->store, block);
    ask_shard(dedis, server, hash, 2);
    state_of(dedis, block)->times_queued--;
    uint32_t entry = get_entry(dedis, hash);
    if (store_references(scheme->store, block) > 0 || state_of(dedis, block)->times_queued > 0) {
        put_entry(dedis, entry, PUT_AGAIN);
        return;
    }
    dedis_add_references(dedis, block,
                         +1); /* The block is no longer garbage that waits to be collected. */
    dedis_free_block(dedis, server, block);
    scheme->counters[COLLECTED]++;
}

static bool dedis_has_work(const struct scheme *scheme, size_t worker)
{
    const struct server *server = &((const struct dedis *)scheme)->servers[worker];
    return server->dirty.count + server->unreferenced.count > 0;
}

/* What it takes to remove these blocks' signatures from the DDI. */
static void prefetch_signatures(const struct dedis *dedis, const block_id *blocks)
{
    const struct key_table *ddi = &dedis->ddi;
    if (!ddi->keys)
        return;
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        prefetch(&ddi->keys[state_of(dedis, blocks[at])->ddi_entry]);
        prefetch(&dedis->ddi_stamps[state_of(dedis, blocks[at])->ddi_entry]);
    }
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        if (state_of(dedis, blocks[at])->ddi_entry)
            key_prefetch(ddi, ddi->keys[state_of(dedis, blocks[at])->ddi_entry]);
}

static void prefetch_dirty(const struct dedis *dedis, const struct ring *dirty)
{
    const struct block_store *store = dedis->scheme.store;
    block_id blocks[PREFETCH_GROUP];
    uint64_t hashes[PREFETCH_GROUP];
    uint32_t entries[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_address(store, ring_peek(dirty, at));
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_block(store, blocks[at] = store_block_at(store, ring_peek(dirty, at)));
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        hashes[at] = fingerprint_hash(store_content(store, blocks[at]));
    size_t known = key_prefetch_all(&dedis->ddi, hashes, PREFETCH_GROUP, entries);
    prefetch_signatures(dedis, blocks);
    for (size_t at = 0; at < known; at++) {
        store_prefetch_block(store, dedis->ddi.links.all[entries[at]].note);
        prefetch(&dedis->ddi_stamps[entries[at]]);
    }
}

static void prefetch_unreferenced(const struct dedis *dedis, const struct ring *unreferenced)
{
    block_id blocks[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_block(dedis->scheme.store,
                             blocks[at] = (block_id)ring_peek(unreferenced, at));
    prefetch_signatures(dedis, blocks);
}

static bool dedis_background(struct scheme *scheme, struct error *error)
{
    struct dedis *dedis = (struct dedis *)scheme;
    const struct ring *dirty = &dedis->servers[scheme->worker].dirty;
    const struct ring *unreferenced = &dedis->servers[scheme->worker].unreferenced;
    scheme->plan->on_own_thread = true;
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
