#include "models/host/page_cache.h"

#include "base/memory.h"

#include <stdlib.h>

#define FIELD(name) offsetof(struct host_options, name)
const struct hiods_option host_options[] = {
    {"host.cache", HIODS_BOOLEAN, FIELD(cache), "false",
     .help = "Put a page cache above the engine. Block traces were recorded beneath one."},
    {"host.memory", HIODS_BYTES, FIELD(memory), "12GiB", .min = 4 * KIB, .max = 64 * TIB,
     .help = "Memory for that cache and the metadata store. The cache gets what the store leaves."},
    {"host.readahead", HIODS_BYTES, FIELD(readahead), "128KiB", .max = 32 * MIB,
     .help = "The largest read-ahead window."},
    {"host.page_read", HIODS_DURATION, FIELD(page_ns[READ]), "1us", .max = SECOND,
     .help = "A process's time to copy a block out of the cache."},
    {"host.page_write", HIODS_DURATION, FIELD(page_ns[WRITE]), "2us", .max = SECOND,
     .help = "A process's time to copy a block into the cache."},
    {0},
};

/* A read that was sent to the layer below. */
struct cache_read {
    struct io io;
    struct account account;
    uint64_t first, end;
    int64_t copy_ns; /* The longest time that a waiter needs for its copy. */
    struct waiter *waiters;
    struct cache_read *next;
};

static void read_done(struct io *io)
{
    struct page_cache *cache = io->owner;
    struct cache_read *read = (struct cache_read *)io;
    int64_t finish_ns = io->finish_ns + read->copy_ns;
    account_close(&read->account, io->finish_ns);
    cache->blocked_until_ns = max_i64(cache->blocked_until_ns, finish_ns);
    for (const struct waiter *waiter = read->waiters; waiter; waiter = waiter->next)
        account_follow(waiter->io->account, &read->account, finish_ns);
    io_wake_all(&read->waiters, finish_ns, &cache->waiters);
}

static bool send_read(struct page_cache *cache, uint64_t first, uint64_t end)
{
    struct block_layer *below = cache->write_back.below;
    int64_t now_ns = cache->write_back.events->now_ns;
    struct request request = {.address = first,
                              .blocks = (uint32_t)(end - first),
                              .direction = READ,
                              .flags = FROM_CACHE};
    struct cache_read *read =
        io_open(&cache->ios, sizeof *read, read_done, cache, cache->write_back.error);
    if (!read)
        return false;
    read->first = first;
    read->end = end;
    read->copy_ns = 0;
    account_open(read->io.account = &read->account, now_ns);
    read->next = cache->reads;
    cache->reads = read;
    if (!below->submit(below, &request, 0, now_ns, &read->io))
        return false;
    cache->layer.ready_ns = below->ready_ns;
    io_put(&read->io, now_ns);
    return true;
}

/* Makes the pages resident, with one read for each run of missing ones. */
static bool fetch(struct page_cache *cache, uint64_t first, uint64_t end, uint64_t *hits)
{
    uint64_t missing_from = first;
    for (uint64_t address = first; address < end; address++) {
        struct page page;
        if (!page_lookup(&cache->pages, address, &page, cache->write_back.error))
            return false;
        bool resident = page_is_resident(page);
        page_touch(&cache->pages, page);
        if (!resident)
            continue;
        ++*hits;
        if (missing_from < address && !send_read(cache, missing_from, address))
            return false;
        missing_from = address + 1;
    }
    return missing_from == end || send_read(cache, missing_from, end);
}

/* Linux's on-demand read-ahead. A read that continues the process's last opens a small window.
 * Reaching a window starts the next, larger one, so the device stays a window ahead. */
static bool read_ahead(struct page_cache *cache, const struct request *request)
{
    struct reader *reader = &cache->readers[request->process % READERS];
    uint64_t end = request->address + request->blocks, most = cache->readahead_pages;
    bool continues = reader->next == request->address + 1;
    reader->next = end + 1;
    if (!continues)
        reader->window = 0;
    if (!continues || most == 0 || (reader->window > 0 && end <= reader->trigger))
        return true;

    uint64_t first = reader->window > 0 ? max_u64(end, reader->window_end) : end;
    uint64_t last = reader->window > 0 ? reader->window : request->blocks;
    reader->window = min_u64(most, last * (last < most / 16 ? 4 : 2));
    reader->trigger = first;
    reader->window_end = first + reader->window;
    return fetch(cache, first, reader->window_end, &(uint64_t){0});
}

/* Makes `io` wait for the reads of its pages that are under way, and forgets finished reads. */
static bool await_reads(struct page_cache *cache, const struct request *request, int64_t copy_ns,
                        struct io *io)
{
    for (struct cache_read **link = &cache->reads, *read; (read = *link);) {
        bool is_known = read->io.holders == 0;
        if (is_known && read->io.finish_ns <= cache->write_back.events->now_ns) {
            *link = read->next;
            io_close(&cache->ios, &read->io);
            continue;
        }
        link = &read->next;
        if (read->first >= request->address + request->blocks || request->address >= read->end)
            continue;
        read->copy_ns = max_i64(read->copy_ns, copy_ns);
        if (is_known) {
            io_extend(io, read->io.finish_ns + copy_ns);
            account_follow(io->account, &read->account, read->io.finish_ns + copy_ns);
        } else if (!io_wait_in(&read->waiters, io, &cache->waiters, cache->write_back.error)) {
            return false;
        }
    }
    return true;
}

static void prefetch_group(const struct page_cache *cache, const struct request *requests)
{
    page_table_prefetch(&cache->pages, requests);
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        if (requests[at].direction == WRITE)
            content_map_prefetch(&cache->write_back.contents, requests[at].address);
}

static bool submit(struct block_layer *layer, const struct request *request, size_t following,
                   int64_t issued_ns, struct io *io)
{
    struct page_cache *cache = (struct page_cache *)layer;
    struct block_layer *below = cache->write_back.below;
    if (request->direction == FLUSH)
        return write_back_flush(&cache->write_back, io);
    if (request->direction == TRIM) {
        write_back_discard(&cache->write_back, request);
        bool sent = below->submit(below, request, 0, issued_ns, io);
        cache->blocked_until_ns =
            max_i64(cache->blocked_until_ns, layer->ready_ns = below->ready_ns);
        return sent;
    }
    int64_t copy_ns = request->blocks * cache->options.page_ns[request->direction];
    layer->ready_ns = cache->write_back.events->now_ns;
    io_extend(io, layer->ready_ns + copy_ns);
    /* If nothing below has held requests up since this one was issued, it queued behind copies. */
    if (layer->ready_ns > issued_ns &&
        max_i64(cache->blocked_until_ns, cache->write_back.blocked_until_ns) > issued_ns)
        account_add(io->account, WAIT_FOR_ENGINE, layer->ready_ns);
    account_add(io->account, ORIGIN_CACHE, layer->ready_ns + copy_ns);

    if (leads_group(following))
        prefetch_group(cache, request);

    bool ok;
    if (request->direction == WRITE) {
        ok = write_back_accept(&cache->write_back, request, io, &cache->counts.absorbed) &&
             (!(request->flags & FUA) || write_back_flush(&cache->write_back, io));
    } else {
        ok = fetch(cache, request->address, request->address + request->blocks,
                   &cache->counts.read_hits) &&
             read_ahead(cache, request) && await_reads(cache, request, copy_ns, io);
    }
    page_table_trim(&cache->pages, cache->capacity_pages);
    return ok;
}

struct page_cache *page_cache_create(const struct config *config, int64_t reserved_bytes,
                                     struct block_layer *below, struct event_queue *events,
                                     struct error *error)
{
    struct page_cache *cache = memory_alloc(1, sizeof *cache, error);
    if (!cache)
        return NULL;
    int64_t block_size = config_general(config).block_size;
    config_read(config, host_options, &cache->options);
    cache->layer.submit = submit;
    cache->capacity_pages =
        (uint64_t)(max_i64(0, cache->options.memory - reserved_bytes) / block_size);
    cache->readahead_pages = (uint64_t)(cache->options.readahead / block_size);
    cache->write_back = (struct write_back){
        .pages = &cache->pages, .below = below, .events = events, .error = error};
    if (cache->capacity_pages == 0)
        error_set(error, ERROR_INPUT,
                  "host.memory: the metadata store takes %s and leaves no cache",
                  quantity_rounded((double)reserved_bytes, DIMENSION_BYTES).text);
    else if (write_back_init(&cache->write_back, config, cache->capacity_pages))
        return cache;
    page_cache_destroy(cache);
    return NULL;
}

void page_cache_destroy(struct page_cache *cache)
{
    if (!cache)
        return;
    write_back_release(&cache->write_back);
    page_table_release(&cache->pages);
    io_pool_release(&cache->ios);
    waiter_pool_release(&cache->waiters);
    free(cache);
}
