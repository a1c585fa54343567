/* Linux's dm-bufio: a cache of 4 KiB pages of the metadata device. It evicts the clean page that
 * was used longest ago, and writes out every dirty page once too many are dirty. */
#pragma once

#include "kernel/tables/key_table.h"
#include "models/metadata/backend.h"

enum { PAGE_BYTES = 4096 };

enum { CAUSE_METADATA_PAGE = FIRST_BACKEND_CAUSE };

extern const char *const buffer_cache_causes[];
extern const struct option buffer_cache_options[];

struct buffer_cache_options {
    int64_t access_ns;
    double dirty_share;
};

struct buffer_cache {
    struct backend *backend;
    struct buffer_cache_options options;
    uint64_t capacity;
    bool merges; /* pages keep their places, so neighbours are written together */
    struct key_table pages;
    struct chain clean, dirty;
    uint64_t *sorted;
    size_t sorted_capacity;
    int64_t flushed_ns; /* when the latest write-out ends */
    uint32_t lost_note; /* stands in for a page that there was no memory for */
};

enum page_use { PAGE_READ, PAGE_CHANGE, PAGE_CREATE };

void buffer_cache_init(struct buffer_cache *cache, struct backend *backend, bool merges);
void buffer_cache_release(struct buffer_cache *cache);

/* Moves `*now_ns` on by the time that the thread needs, and returns the page's note, which lasts as
 * long as it stays cached. A page that is created is not read first. */
uint32_t *buffer_use(struct buffer_cache *cache, uint64_t page, enum page_use use, int64_t *now_ns);

/* Puts a clean page in the cache that nobody will ask for again. */
void buffer_litter(struct buffer_cache *cache, uint64_t page);

/* Starts writing every dirty page, once the last write-out has ended. Returns when that was. */
int64_t buffer_flush(struct buffer_cache *cache, int64_t now_ns);
