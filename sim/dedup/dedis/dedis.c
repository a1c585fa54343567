/* DEDIS (Paulo and Pereira), as section 3 of the SimDedup paper describes it. Writes are not
 * hashed. Each server has a background thread that reads its dirty blocks back and looks them up in
 * a sharded index, the DDI. The numbers in comments are the paper's steps. */
#include "dedup/dedis/extents.h"
#include "dedup/duplicate_runs.h"
#include "dedup/scheme.h"
#include "kernel/key_table.h"
#include "kernel/memory.h"

#include <stdlib.h>

enum { LONGEST_RUN = PLAN_BACKGROUND_BLOCKS / 2, BLOOM_HASHES = 4, DDI_ENTRY_BYTES = 32 };
enum counter { COW_WRITES, STALE_SIGNATURES, COLLECTED, BLOOM_SKIPS };

/* A block's record keeps its DDI entry, and its state: two flags, and above them how many times it
 * is in an unreferenced queue. */
enum { DDI_ENTRY, STATE };
enum { IS_DIRTY = 1, IS_COW = 2, ONE_UNREFERENCE = 4 };

static const char *const counters[] = {"cow_writes", "stale_signatures", "gc_blocks", "bloom_skips",
                                       NULL};

struct dedis_options {
    int64_t servers, write_threshold, extent_bytes, bloom_bytes, min_run;
    bool honours_nodedup;
};

#define FIELD(name) offsetof(struct dedis_options, name)
static const struct option options[] = {
    {"dedis.servers", OPTION_INTEGER, FIELD(servers), "1", .min = 1, .max = MOST_SERVERS,
     .help = "Servers, each with a shard of the index. Streams are dealt out among them in turn."},
    {"dedis.write_threshold", OPTION_INTEGER, FIELD(write_threshold), "10000", .min = 1,
     .max = 1e15, .unit = "writes",
     .help = "A server deduplicates and collects garbage after this many."},
    {"dedis.extent", OPTION_BYTES, FIELD(extent_bytes), "4MiB", .min = 512, .max = 4 * GIB,
     .help = "How much a server takes from the extent server at a time."},
    {"dedis.bloom_filter", OPTION_BYTES, FIELD(bloom_bytes), "0", .max = 4 * GIB,
     .help = "The size of a Bloom filter that spares the query for content that is certainly new."},
    {"dedis.min_run", OPTION_INTEGER, FIELD(min_run), "1", .min = 1, .max = LONGEST_RUN,
     .unit = "blocks",
     .help = "The shortest run of duplicates, in sequence on storage, that is shared."},
    {"dedis.nodedup_hint", OPTION_BOOLEAN, FIELD(honours_nodedup), "false",
     .help = "Leave writes with the NODEDUP hint out of the dirty queue."},
    {0},
};

struct server {
    struct ring dirty, unreferenced; /* of addresses, and of blocks */
    int64_t writes;
};

struct dedis {
    struct scheme scheme;
    struct dedis_options options;
    struct server servers[MOST_SERVERS];
    uint8_t server_of[MAX_STREAMS];
    struct extents extents;
    struct key_table ddi; /* by a signature's hash; an entry's note is its block */
    uint8_t *bloom;
};

static void forget_signature(struct dedis *dedis, struct block *record)
{
    if (record->own[DDI_ENTRY])
        key_remove(&dedis->ddi, record->own[DDI_ENTRY]);
    record->own[DDI_ENTRY] = 0;
}

static void mark_clean(struct dedis *dedis, struct block *record)
{
    dedis->scheme.dirty_blocks -= record->own[STATE] & IS_DIRTY;
    record->own[STATE] &= ~(uint32_t)IS_DIRTY;
}

static void free_block(struct dedis *dedis, size_t server, block_id block)
{
    struct block *record = &dedis->scheme.store.blocks[block];
    forget_signature(dedis, record);
    mark_clean(dedis, record);
    extents_free(&dedis->extents, server, block);
}

static void add_references(struct dedis *dedis, struct block *record, int change)
{
    struct scheme *scheme = &dedis->scheme;
    uint64_t was_garbage = record->references == 0;
    record->references += (uint32_t)change;
    scheme->unreferenced_blocks += (record->references == 0) - was_garbage;
    scheme->dirty_blocks += (record->references == 0) - was_garbage;
}

static bool enqueue(struct dedis *dedis, struct ring *queue, uint64_t value, struct error *error)
{
    dedis->scheme.backlog++;
    return ring_push(queue, value, error);
}

static bool write_block(struct dedis *dedis, size_t number, const struct request *request,
                        uint32_t offset, struct error *error)
{
    struct scheme *scheme = &dedis->scheme;
    struct block_store *store = &scheme->store;
    struct server *server = &dedis->servers[number];
    struct mapping old = store_recall(store, request->address + offset); /* 1 */
    block_id block = old.block;
    bool is_cow = block != NO_BLOCK && store->blocks[block].own[STATE] & IS_COW; /* 3 */
    if (block == NO_BLOCK || is_cow) {                                           /* 2, 5 */
        block = extents_allocate(&dedis->extents, number, request->content[offset], error);
        if (block == NO_BLOCK)
            return scheme_fail_full(scheme, error);
        store->blocks[block].references = 1;
        store_map(store, &old, block, true);
    }
    if (is_cow) {
        scheme->counters[COW_WRITES]++;
        add_references(dedis, &store->blocks[old.block], -1);
        store->blocks[old.block].own[STATE] += ONE_UNREFERENCE;
        if (!enqueue(dedis, &server->unreferenced, old.block, error))
            return false;
    }
    struct block *record = &store->blocks[block];
    record->content = request->content[offset]; /* 4: its entry in the DDI, if any, is now stale */
    plan_data(&store->plan, WRITE, record->location, offset);

    bool skips = dedis->options.honours_nodedup && request->flags & HINT_NODEDUP;
    scheme->exact &= !skips;
    if (skips || record->own[STATE] & IS_DIRTY)
        return true;
    record->own[STATE] |= IS_DIRTY; /* 6 */
    scheme->dirty_blocks++;
    return enqueue(dedis, &server->dirty, old.address, error);
}

FLAT static bool dedis_write(struct scheme *scheme, const struct request *request,
                             struct error *error)
{
    struct dedis *dedis = (struct dedis *)scheme;
    size_t number = dedis->server_of[stream_of(request->address)];
    for (uint32_t offset = 0; offset < request->blocks; offset++)
        if (!write_block(dedis, number, request, offset, error))
            return false;
    struct server *server = &dedis->servers[number];
    server->writes += request->blocks;
    if (server->writes >= dedis->options.write_threshold) {
        server->writes = 0;
        scheme->called_worker = number + 1;
    }
    return true;
}

/* A trim gives up the reference at once. A block that awaits collection is left to that. */
static void dedis_discard(struct scheme *scheme, const struct mapping *mapping)
{
    struct dedis *dedis = (struct dedis *)scheme;
    struct block *record = &scheme->store.blocks[mapping->block];
    if (record->references == 1 && record->own[STATE] < ONE_UNREFERENCE)
        free_block(dedis, dedis->server_of[stream_of(mapping->address)], mapping->block);
    else
        add_references(dedis, record, -1);
}

static void read_and_hash(struct block_store *store, block_id block)
{
    plan_urgent_read(&store->plan, CAUSE_SCAN, store_location(store, block));
    store->plan.hashed_blocks++;
}

/* Another server's shard is a round trip for each message. The rest of the plan holds the first
 * shard that it asks. */
static void ask_shard(struct dedis *dedis, size_t server, uint64_t hash, uint32_t messages)
{
    struct plan *plan = &dedis->scheme.store.plan;
    size_t shard = multiply_high(hash, (uint64_t)dedis->options.servers);
    if (!plan->lock) {
        plan->lock = (uint32_t)shard + 1;
        plan->locked_from = plan->device_count;
    }
    plan->round_trips += shard == server ? 0 : messages;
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

/* Steps 4 to 9: the block that this one duplicates, or NO_BLOCK once it is in the DDI itself. */
static block_id find_alias(struct dedis *dedis, block_id block, struct error *error)
{
    struct block_store *store = &dedis->scheme.store;
    struct block *record = &store->blocks[block];
    uint64_t hash = fingerprint_hash(record->content);
    forget_signature(dedis, record);
    uint32_t entry = key_find(&dedis->ddi, hash);
    if (entry) {
        block_id alias = dedis->ddi.links.all[entry].note;
        read_and_hash(store, alias); /* 7 */
        if (fingerprint_equal(store->blocks[alias].content, record->content))
            return alias;
        /* SimDedup keeps the stale entry here, and so never finds this content again. */
        dedis->scheme.counters[STALE_SIGNATURES]++;
        forget_signature(dedis, &store->blocks[alias]);
    }
    if ((record->own[DDI_ENTRY] = key_add(&dedis->ddi, hash, error))) /* 5, 9 */
        dedis->ddi.links.all[record->own[DDI_ENTRY]].note = block;
    return NO_BLOCK;
}

static void share(struct dedis *dedis, size_t server, uint64_t address, block_id alias)
{
    struct block_store *store = &dedis->scheme.store;
    struct mapping mapping = store_recall(store, address);
    mark_clean(dedis, &store->blocks[alias]);
    store->blocks[alias].own[STATE] |= IS_COW; /* 6 */
    add_references(dedis, &store->blocks[alias], +1);
    store_map(store, &mapping, alias, true); /* 8 */
    free_block(dedis, server, mapping.block);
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
        mark_clean(dedis, &store->blocks[block]);
        read_and_hash(store, blocks[count++] = block); /* 2 */
    }
    for (uint32_t at = 0; at < count; at++) {
        uint64_t hash = fingerprint_hash(store->blocks[blocks[at]].content);
        forget_signature(dedis, &store->blocks[blocks[at]]);
        uint32_t messages = 1 + may_be_known(dedis, hash); /* the query, and the update */
        ask_shard(dedis, server, hash, messages);          /* 3 */
    }
    for (uint32_t at = 0; at < count; at++)
        aliases[at] = find_alias(dedis, blocks[at], error);
    keep_long_runs(store->blocks, aliases, count, (uint32_t)dedis->options.min_run);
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
    if (record->references > 0 || record->own[STATE] >= ONE_UNREFERENCE)
        return;
    add_references(dedis, record, +1); /* it is no longer garbage that waits */
    free_block(dedis, server, block);
    scheme->counters[COLLECTED]++;
}

static bool has_work(const struct scheme *scheme, size_t worker)
{
    const struct server *server = &((const struct dedis *)scheme)->servers[worker];
    return server->dirty.count + server->unreferenced.count > 0;
}

/* What it takes to remove these blocks' signatures from the DDI. */
static void prefetch_signatures(const struct dedis *dedis, const struct block *const *records)
{
    const struct key_table *ddi = &dedis->ddi;
    for (size_t at = 0; ddi->keys && at < PREFETCH_GROUP; at++)
        prefetch(&ddi->keys[records[at]->own[DDI_ENTRY]]);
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
    for (size_t at = 0; at < known; at++)
        prefetch(&store->blocks[dedis->ddi.links.all[entries[at]].note]);
}

static void prefetch_unreferenced(const struct dedis *dedis, const struct ring *unreferenced)
{
    const struct block *records[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        prefetch(records[at] = &dedis->scheme.store.blocks[ring_peek(unreferenced, at)]);
    prefetch_signatures(dedis, records);
}

FLAT static bool dedis_background(struct scheme *scheme, struct error *error)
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
    scheme->memory_bytes = (int64_t)dedis->ddi.count * DDI_ENTRY_BYTES + dedis->options.bloom_bytes;
    return true;
}

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct dedis *dedis = (struct dedis *)scheme;
    const struct dedis_options *set = &dedis->options;
    config_read(config, options, &dedis->options);
    scheme->job = JOB_WHEN_CALLED;
    scheme->workers = (size_t)set->servers;
    scheme->exact = set->min_run == 1;
    dedis->extents.store = &scheme->store;
    dedis->extents.servers = scheme->workers;
    dedis->extents.extent_blocks =
        (uint64_t)max_i64(1, set->extent_bytes / config_general(config).block_size);

    const json_t *items = config_value(config, "streams");
    for (size_t stream = 0, item = 0, copy = 0; stream < MAX_STREAMS; stream++) {
        const json_t *named = json_object_get(json_array_get(items, item), "server");
        dedis->server_of[stream] =
            (uint8_t)((json_is_integer(named) ? (size_t)json_integer_value(named) : stream) %
                      scheme->workers);
        if ((json_int_t)++copy >=
            json_integer_value(json_object_get(json_array_get(items, item), "copies"))) {
            item++;
            copy = 0;
        }
    }
    return set->bloom_bytes == 0 || (dedis->bloom = allocate((size_t)set->bloom_bytes, 1, error));
}

static void release(struct scheme *scheme)
{
    struct dedis *dedis = (struct dedis *)scheme;
    for (size_t server = 0; server < MOST_SERVERS; server++) {
        ring_release(&dedis->servers[server].dirty);
        ring_release(&dedis->servers[server].unreferenced);
    }
    extents_release(&dedis->extents);
    key_table_release(&dedis->ddi);
    free(dedis->bloom);
}

const struct scheme_type dedis_scheme = {
    .name = "dedis",
    .options = options,
    .counters = counters,
    .size = sizeof(struct dedis),
    .dedups_offline = true,
    .exact = true,
    .hashes_later = true,
    .init = init,
    .release = release,
    .write = dedis_write,
    .discard = dedis_discard,
    .background = dedis_background,
    .has_work = has_work,
};
