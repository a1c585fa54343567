#include "models/metadata/paged/buffer_cache.h"

#include "base/memory.h"
#include "base/sort.h"

#include <stdlib.h>

enum { FEWEST_PAGES = 16, MOST_MERGED = 128 };

const char *const buffer_cache_causes[] = {"metadata_page", NULL};

#define FIELD(name) offsetof(struct buffer_cache_options, name)
const struct hiods_option buffer_cache_options[] = {
    {"metadata.buffers.access", HIODS_DURATION, FIELD(access_ns), "500ns", .max = SECOND,
     .help = "`dtb` and `cbt`: engine time to find and search a cached page."},
    {"metadata.buffers.dirty_share", HIODS_REAL, FIELD(dirty_share), "0.75", .max = 0.9,
     .help = "All dirty pages are written out once more of the cache than this is dirty."},
    {0},
};

void buffer_cache_init(struct buffer_cache *cache, struct backend *backend, bool shadows)
{
    *cache = (struct buffer_cache){
        .backend = backend, .shadows = shadows, .clean.tag = 1, .dirty.tag = 2};
    config_read(backend->setup.config, buffer_cache_options, &cache->options);
    backend->memory_bytes = config_general(backend->setup.config).metadata_cache_bytes;
    cache->capacity = (uint64_t)max_i64(FEWEST_PAGES, backend->memory_bytes / PAGE_BYTES);
}

void buffer_cache_release(struct buffer_cache *cache)
{
    key_table_release(&cache->pages);
    free(cache->sorted);
}

static int64_t transfer(struct buffer_cache *cache, enum direction direction, uint64_t page,
                        size_t pages, int64_t now_ns)
{
    return backend_wait_for(cache->backend, CAUSE_METADATA_PAGE, direction, page * PAGE_BYTES,
                            pages * PAGE_BYTES, now_ns);
}

int64_t buffer_flush(struct buffer_cache *cache, int64_t now_ns)
{
    size_t count = cache->dirty.count;
    now_ns = max_i64(now_ns, cache->flushed_ns);
    if (!array_reserve(cache->sorted, cache->sorted_capacity, count + 1,
                       cache->backend->setup.error))
        return now_ns;
    for (size_t at = 0; at < count; at++) {
        cache->sorted[at] = cache->pages.keys[cache->dirty.oldest];
        chain_move(&cache->pages.links, &cache->dirty, &cache->clean, cache->dirty.oldest);
    }
    sort_words(cache->sorted, count);
    for (size_t at = 0; cache->shadows && at < count; at++)
        cache->sorted[at] = cache->next_shadow++;
    for (size_t first = 0, run; first < count; first += run) {
        for (run = 1; first + run < count && run < MOST_MERGED &&
                      cache->sorted[first + run] == cache->sorted[first] + run;)
            run++;
        cache->flushed_ns =
            max_i64(cache->flushed_ns, transfer(cache, WRITE, cache->sorted[first], run, now_ns));
    }
    return now_ns;
}

static uint32_t add_clean(struct buffer_cache *cache, uint64_t page)
{
    if (cache->pages.count >= cache->capacity)
        key_evict(&cache->pages, &cache->clean);
    uint32_t id = key_add(&cache->pages, page, cache->backend->setup.error);
    if (id)
        chain_add_newest(&cache->pages.links, &cache->clean, id);
    return id;
}

void buffer_litter(struct buffer_cache *cache, uint64_t page)
{
    add_clean(cache, page);
}

uint32_t *buffer_use(struct buffer_cache *cache, uint64_t page, enum page_use use, int64_t *now_ns)
{
    struct links *links = &cache->pages.links;
    int64_t unhindered_ns = *now_ns + cache->options.access_ns;
    if ((double)cache->dirty.count > cache->options.dirty_share * (double)cache->capacity)
        *now_ns = buffer_flush(cache, *now_ns);
    *now_ns += cache->options.access_ns;
    uint32_t id = key_find(&cache->pages, page);
    if (!id && use != PAGE_CREATE)
        *now_ns = transfer(cache, READ, page, 1, *now_ns);
    cache->backend->io_wait_ns += *now_ns - unhindered_ns;
    if (!id && !(id = add_clean(cache, page)))
        return &cache->lost_note;
    if (chain_has(links, &cache->clean, id))
        chain_move(links, &cache->clean, use == PAGE_READ ? &cache->clean : &cache->dirty, id);
    return &links->all[id].note;
}
