/* The write path. The numbers in comments are the paper's steps for a write. */
#include "dedup/dedis/dedis.h"

#include "base/memory.h"
#include "workload/streams.h"

#include <stdlib.h>

static const char *const counters[] = {"cow_writes", "stale_signatures", "gc_blocks", "bloom_skips",
                                       NULL};

static const char *const causes[] = {"scan", NULL};

#define FIELD(name) offsetof(struct dedis_options, name)
static const struct hiods_option options[] = {
    {"dedis.servers", HIODS_INTEGER, FIELD(servers), "1", .min = 1, .max = MOST_SERVERS,
     .help = "Servers, each with a shard of the index. Streams are dealt out among them in turn."},
    {"dedis.write_threshold", HIODS_INTEGER, FIELD(write_threshold), "10000", .min = 1, .max = 1e15,
     .unit = "writes", .help = "A server deduplicates and collects garbage after this many."},
    {"dedis.extent", HIODS_BYTES, FIELD(extent_bytes), "4MiB", .min = 512, .max = 4 * GIB,
     .help = "How much a server takes from the extent server at a time."},
    {"dedis.bloom_filter", HIODS_BYTES, FIELD(bloom_bytes), "0", .max = 4 * GIB,
     .help = "The size of a Bloom filter that spares the query for content that is certainly new."},
    {"dedis.min_run", HIODS_INTEGER, FIELD(min_run), "1", .min = 1, .max = LONGEST_RUN,
     .unit = "blocks",
     .help = "The shortest run of duplicates, in sequence on storage, that is shared."},
    {"dedis.nodedup_hint", HIODS_BOOLEAN, FIELD(honours_nodedup), "false",
     .help = "Leave writes with the NODEDUP hint out of the dirty queue."},
    {"dedis.preallocate", HIODS_BOOLEAN, FIELD(preallocates), "false",
     .help = "While a server's writes are in sequence, it fetches free blocks ahead, so that no "
             "write waits for them."},
    {0},
};

static const struct hiods_option per_stream_options[] = {
    {"server", HIODS_INTEGER, 0, .max = MOST_SERVERS - 1,
     .help = "`dedis`: the server that it runs on, from 0."},
    {0},
};

void dedis_forget_signature(struct dedis *dedis, block_id block)
{
    struct block_state *state = state_of(dedis, block);
    if (!state->ddi_entry)
        return;
    store_note_change(dedis->scheme.store, TABLE_INDEX, DELETE, dedis->ddi.keys[state->ddi_entry]);
    key_remove(&dedis->ddi, state->ddi_entry);
    state->ddi_entry = 0;
}

void dedis_mark_clean(struct dedis *dedis, block_id block)
{
    dedis->scheme.dirty_blocks -= state_of(dedis, block)->is_dirty;
    state_of(dedis, block)->is_dirty = false;
}

void dedis_free_block(struct dedis *dedis, size_t server, block_id block)
{
    dedis_forget_signature(dedis, block);
    dedis_mark_clean(dedis, block);
    extents_free(&dedis->extents, server, block);
}

void dedis_add_references(struct dedis *dedis, block_id block, int change)
{
    struct scheme *scheme = &dedis->scheme;
    uint64_t was_garbage = store_references(scheme->store, block) == 0;
    uint64_t is_garbage = store_add_references(scheme->store, block, change) == 0;
    scheme->unreferenced_blocks += is_garbage - was_garbage;
    scheme->dirty_blocks += is_garbage - was_garbage;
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
    struct block_store *store = scheme->store;
    struct server *server = &dedis->servers[number];
    struct mapping old = store_lookup(store, request->address + offset); /* 1 */
    block_id block = old.block;
    bool is_cow = block != NO_BLOCK && state_of(dedis, block)->is_cow; /* 3 */
    if (block == NO_BLOCK || is_cow) {                                 /* 2, 5 */
        block = extents_allocate(&dedis->extents, number, request->content[offset], error);
        if (block == NO_BLOCK)
            return scheme_fail_full(scheme, error);
        store_add_references(store, block, 1);
        store_map(store, &old, block, true);
    }
    if (is_cow) {
        scheme->counters[COW_WRITES]++;
        dedis_add_references(dedis, old.block, -1);
        state_of(dedis, old.block)->times_queued++;
        if (!enqueue(dedis, &server->unreferenced, old.block, error))
            return false;
    }
    /* 4: its entry in the DDI, if any, is now stale */
    store_overwrite(store, block, request->content[offset]);
    plan_data(store_plan(store), WRITE, store_location(store, block), offset);

    bool skips = dedis->options.honours_nodedup && request->flags & HINT_NODEDUP;
    scheme->exact &= !skips;
    if (skips || state_of(dedis, block)->is_dirty)
        return true;
    state_of(dedis, block)->is_dirty = true; /* 6 */
    scheme->dirty_blocks++;
    return enqueue(dedis, &server->dirty, old.address, error);
}

static bool dedis_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    struct dedis *dedis = (struct dedis *)scheme;
    size_t number = dedis->server_of[stream_of(request->address)];
    for (uint32_t offset = 0; offset < request->blocks; offset++)
        if (!write_block(dedis, number, request, offset, error))
            return false;
    struct server *server = &dedis->servers[number];
    if (dedis->options.preallocates && request->address == server->next_address)
        extents_preallocate(&dedis->extents, number, 2 * (uint64_t)request->blocks, error);
    server->next_address = request->address + request->blocks;
    server->writes += request->blocks;
    if (server->writes >= dedis->options.write_threshold) {
        server->writes = 0;
        dedis->due = server;
    }
    return true;
}

/* A trim gives up the reference at once. If the block awaits garbage collection, the collector
 * frees it. */
static void dedis_discard(struct scheme *scheme, const struct mapping *mapping)
{
    struct dedis *dedis = (struct dedis *)scheme;
    if (store_references(scheme->store, mapping->block) == 1 &&
        state_of(dedis, mapping->block)->times_queued == 0)
        dedis_free_block(dedis, dedis->server_of[stream_of(mapping->address)], mapping->block);
    else
        dedis_add_references(dedis, mapping->block, -1);
}

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct dedis *dedis = (struct dedis *)scheme;
    const struct dedis_options *set = &dedis->options;
    config_read(config, options, &dedis->options);

    scheme->workers = (size_t)set->servers;
    scheme->exact = set->min_run == 1;
    dedis->extents.store = scheme->store;
    dedis->extents.servers = scheme->workers;
    dedis->extents.extent_blocks =
        (uint64_t)max_i64(1, set->extent_bytes / config_general(config).block_size);

    for (size_t stream = 0; stream < MAX_STREAMS; stream++) {
        int64_t named = UNSET;
        streams_read_options(config, stream, per_stream_options, &named);
        dedis->server_of[stream] =
            (uint8_t)((named != UNSET ? (size_t)named : stream) % scheme->workers);
    }
    return set->bloom_bytes == 0 ||
           (dedis->bloom = memory_alloc((size_t)set->bloom_bytes, 1, error));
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
    free(dedis->ddi_stamps);
    free(dedis->bloom);
}

const struct scheme_type dedis_scheme = {
    .name = "dedis",
    .options = options,
    .stream_options = per_stream_options,
    .counters = counters,
    .causes = causes,
    .size = sizeof(struct dedis),
    .timing = DEDUPS_BY_SCANNING,
    .placement = "extents",
    .exact = true,
    .job = &dedis_server_threads,
    .larger_size = {"dedis.extent", "extent", "Each server sets more free space aside.", 64},
    .spans_machines = true,
    .init = init,
    .release = release,
    .write = dedis_write,
    .discard = dedis_discard,
};
