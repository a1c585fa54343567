/* This models Linux's dm-bufio, a cache of 4 KiB pages of the metadata device. It evicts the least
 * recently used clean page, and writes out every dirty page once too many are dirty. It has one
 * lock, which no thread holds while it waits for the device. */
#pragma once

#include "models/metadata/backend.h"
#include "tables/key_table.h"

enum { PAGE_BYTES = 4096 };

enum { CAUSE_METADATA_PAGE = FIRST_BACKEND_CAUSE };

extern const char *const buffer_cache_causes[];
extern const struct hiods_option buffer_cache_options[];

struct buffer_cache_options {
    int64_t access_ns;
    double dirty_share;
};

struct buffer_cache {
    struct backend *backend;
    struct buffer_cache_options options;
    uint64_t capacity;
    /* Neighbouring pages are merged into one write. A changed page stays in its place, unless it is
     * a shadow, which goes to the next free one. */
    bool shadows;
    uint64_t next_shadow;
    struct key_table pages;
    struct chain clean, dirty;
    uint64_t *sorted;
    size_t sorted_capacity;
    int64_t flushed_ns; /* The latest write-out ends at this time. */
    uint32_t lost_note; /* buffer_use returns this note if memory runs out. */
};

enum page_use { PAGE_READ, PAGE_CHANGE, PAGE_CREATE };

void buffer_cache_init(struct buffer_cache *cache, struct backend *backend, bool shadows);
void buffer_cache_release(struct buffer_cache *cache);

/* Accesses a page, and advances `*now_ns` by the time that takes. Returns the page's note, a word
 * for the caller's use that is kept while the page is cached. PAGE_CREATE does not read the page
 * first. */
uint32_t *buffer_use(struct buffer_cache *cache, uint64_t page, enum page_use use, int64_t *now_ns);

/* Adds a clean page that will never be used again, and so only takes up room in the cache. */
void buffer_litter(struct buffer_cache *cache, uint64_t page);

/* Starts writing every dirty page once the previous write-out has ended. Returns that start
 * time. */
int64_t buffer_flush(struct buffer_cache *cache, int64_t now_ns);
