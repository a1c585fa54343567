/* The host's page cache, between the application and the engine. A page is one block. */
#pragma once

#include "models/host/write_back.h"

enum { READERS = 256 };

struct host_options {
    bool cache;
    int64_t memory, readahead;
    int64_t page_ns[DIRECTIONS];
};

extern const struct option host_options[];

/* One process's read-ahead. */
struct reader {
    uint64_t next;       /* the address that would continue its last read, plus 1 */
    uint64_t window_end; /* read ahead as far as here */
    uint64_t trigger;    /* reaching this address starts the next window */
    uint64_t window;     /* its size; 0 while the process is not reading in sequence */
};

struct cache_counts {
    uint64_t read_hits, absorbed;
};

struct page_cache {
    struct block_layer layer;
    struct host_options options;
    uint64_t capacity_pages, readahead_pages;
    struct page_table pages;
    struct write_back write_back;
    struct reader readers[READERS];
    struct io *reads; /* sent below, and not known to be over */
    struct io_pool ios;
    struct cache_counts counts;
};

/* `reserved_bytes` of the host's memory are not the cache's to use. */
struct page_cache *page_cache_create(const struct config *config, int64_t reserved_bytes,
                                     struct block_layer *below, struct event_queue *events,
                                     struct error *error);
void page_cache_destroy(struct page_cache *cache);
