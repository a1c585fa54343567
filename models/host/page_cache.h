/* The host's page cache is a block layer between the application and the engine.
 *
 * A page is one block. A write dirties its pages, and the flusher in write_back.h sends them down
 * later, so overwrites of a dirty page never reach the engine. A read sends one request down for
 * each run of missing pages, and waits for any of its pages that are still in flight. Sequential
 * reads trigger read-ahead, as in Linux. Trims and flushes pass through. The cache gets the memory
 * that the metadata store leaves, and evicts clean pages by CLOCK. */
#pragma once

#include "models/host/write_back.h"

enum { READERS = 256 };

struct host_options {
    bool cache;
    int64_t memory, readahead;
    int64_t page_ns[DIRECTIONS];
};

extern const struct hiods_option host_options[];

/* A reader holds the read-ahead state of one process. */
struct reader {
    uint64_t next;       /* This is 1 more than the address that would continue the last read. */
    uint64_t window_end; /* Pages have been read ahead up to this address. */
    uint64_t trigger;    /* Reading this address starts the next window. */
    uint64_t window;     /* The window has this many pages, or 0 if the reads are not sequential. */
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
    int64_t blocked_until_ns; /* A read or a trim has waited for the layer below until this time. */
    struct waiter_pool waiters;
    struct cache_read
        *reads; /* These reads were sent to the layer below, and may still be in flight. */
    struct io_pool ios;
    struct cache_counts counts;
};

/* The cache gets the host's memory less `reserved_bytes`. */
struct page_cache *page_cache_create(const struct config *config, int64_t reserved_bytes,
                                     struct block_layer *below, struct event_queue *events,
                                     struct error *error);
void page_cache_destroy(struct page_cache *cache);
