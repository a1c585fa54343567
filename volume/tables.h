/* The volume's tables, which are those of the HIODS thesis, laid out in the metadata's pages.
 *
 * The map (the thesis's Metadata) has a word for each address: its location, and the checksum of
 * its data. The block table has two words for each location: its hash (the Reverse Index) and its
 * state, which stands for the count of references, FreeBlocks and the DirtyQueue alike. Each of the
 * two has a summary, with a word of counts for each of its pages, so that a search passes over most
 * pages. The Index is in index.h. */
#pragma once

#include "volume/pages.h"

enum { NO_LOCATION = 0 };

struct tables {
    struct pages pages;
    struct volume_shape shape;
    struct volume_totals totals;
    /* The tables begin at these pages. */
    uint64_t block_summary, map_summary, blocks, index, map;

    uint64_t next_free, next_pending, next_stale; /* The searches go on from these locations. */
    uint64_t lately_freed; /* About this many are free, and may not be used yet. */
    /* Shared blocks that were overwritten, until the controller has been told. */
    uint64_t shared_overwritten;
};

/* Call this once the pages and the totals are there. */
void tables_lay_out(struct tables *tables, struct volume_shape shape);

struct mapping {
    uint32_t location, checksum;
};

static inline uint32_t checksum_in(uint64_t hash)
{
    return (uint32_t)hash;
}

struct mapping map_get(struct tables *tables, uint64_t address);
void map_set(struct tables *tables, uint64_t address, struct mapping mapping);
/* Returns how many addresses are mapped in the page of the map that has this one. */
uint64_t map_page_count(struct tables *tables, uint64_t address);

enum block_kind {
    BLOCK_UNUSED,
    /* Free, but still takes space. The number is the transaction that freed the block, or that was
       open when a request reserved it. */
    BLOCK_STALE,
    BLOCK_PENDING, /* Not in the Index. The number is the block's one address. */
    BLOCK_SHARED,  /* The number counts the block's addresses. */
};

struct block_state {
    enum block_kind kind;
    uint64_t number;
};

struct block_state block_get(struct tables *tables, uint32_t location);
/* Also keeps the summary and the totals. */
void block_set(struct tables *tables, uint32_t location, struct block_state state);
uint64_t block_hash(struct tables *tables, uint32_t location);
void block_set_hash(struct tables *tables, uint32_t location, uint64_t hash);
/* Returns how many blocks of this kind the summary counts in the location's page. */
uint64_t block_page_count(struct tables *tables, uint32_t location, enum block_kind kind);

/* Keeps the location from others until the open transaction may be reused. */
void block_reserve(struct tables *tables, uint32_t location);

/* A search returns NO_LOCATION if it finds none. A block that was freed after the transaction
 * `reusable` does not count as free or stale. */
uint32_t block_find_free(struct tables *tables, uint64_t reusable);
uint32_t block_find_stale(struct tables *tables, uint64_t reusable);
uint32_t block_find_pending(struct tables *tables);
