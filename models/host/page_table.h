/* The page table keeps four bits for each page of the page cache, in chunks of adjacent addresses.
 *
 * Two hands circle the chunks in order of address. One evicts, by the CLOCK approximation of LRU.
 * The other collects dirty pages, as Linux's write-back sweeps a device. A zeroed table is
 * empty. */
#pragma once

#include "kernel/request.h"
#include "tables/address_map.h"

enum { CHUNK_WORDS = 8, CHUNK_PAGES = 64 * CHUNK_WORDS };

struct page_bits {
    uint64_t resident, referenced, dirty;
    uint64_t pinned; /* A pinned page has been collected for write-back, but not yet sent. */
};

struct chunk {
    uint64_t number;

    uint32_t resident, dirty;
    struct page_bits words[CHUNK_WORDS];
};

struct page_table {
    struct address_map directory; /* This maps a chunk's number to its position plus 1. */
    /* The chunks are sorted by address, except for those added since a hand last wrapped. */
    struct chunk *chunks;
    size_t count, capacity;
    bool out_of_order;
    size_t evict_hand, sweep_hand; /* The hands count words of 64 pages. */
    uint64_t resident, dirty, pinned;
};

/* This handle is valid until the next eviction, collection or lookup. */
struct page {
    struct chunk *chunk;
    struct page_bits *bits;
    uint64_t bit;
};

void page_table_release(struct page_table *table);

bool page_lookup(struct page_table *table, uint64_t address, struct page *page,
                 struct error *error);

/* Warms the processor's cache for the first pages of PREFETCH_GROUP requests. */
void page_table_prefetch(const struct page_table *table, const struct request *requests);

static inline bool page_is_resident(struct page page)
{
    return page.bits->resident & page.bit;
}

/* Makes the page resident, and marks it as referenced. */
void page_touch(struct page_table *table, struct page page);
/* Works as page_touch does, and marks the page as dirty. Returns true if it was dirty already. */
bool page_dirty(struct page_table *table, struct page page);

/* Evicts clean pages until at most `capacity` are resident, or no clean one is left. */
void page_table_trim(struct page_table *table, uint64_t capacity);

/* Advances the sweep until it has pinned `wanted` dirty pages, and stores them in `addresses`.
 * Returns how many it collected, which may exceed `wanted` by up to 63. */
size_t page_table_collect(struct page_table *table, size_t wanted, uint64_t *addresses);
void page_unpin(struct page_table *table, uint64_t address);
/* Marks a dirty page as clean without writing it. */
void page_clean(struct page_table *table, uint64_t address);
/* Collects one dirty page for write-back, wherever the sweep is. */
void page_pin(struct page_table *table, uint64_t address);
