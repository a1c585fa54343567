/* The volume's tables, which are those of the HIODS thesis, in the leaves of the tree of pages.
 *
 * The map (the thesis's Metadata) has a word for each address: its location, and the checksum of
 * its data. The block table has two words for each location: its hash (the Reverse Index) and its
 * state, which stands for the count of references, FreeBlocks and the DirtyQueue alike. Its summary
 * has a word of counts for each of its pages, so that a search passes over most pages. The table of
 * copies has the location of a block's second copy. The Index is in index.h.
 *
 * Only the map is needed to read the data. A repair derives all the others from it. */
#pragma once

#include "volume/storage/format1.h"
#include "volume/storage/pages.h"

enum { NO_LOCATION = 0 };

/* A check's running counts. It has counted the addresses and locations below its cursors, and any
 * change to those is counted as it is made, so that the volume can be used meanwhile. */
struct audit {
    uint64_t next_address, next_location;
    struct volume_totals counted;
    /* Each address adds a hash of its location, and each block takes that away as often as it
     * counts. */
    uint64_t balance;
};

struct tables {
    struct pages pages;
    struct volume_totals totals;
    struct format1 *format1; /* If this is set, the map is read from it, and no other table is. */
    struct audit *audit;     /* May be NULL. */

    uint64_t next_free, next_pending, next_stale; /* The searches go on from these locations. */
    uint64_t lately_freed; /* About this many are free, and may not be used yet. */
    /* Shared blocks that were overwritten, until the controller has been told. */
    uint64_t shared_overwritten;
    uint64_t index_room; /* The host's space has been taken for this many pages of the Index. */
    uint64_t next_index_page; /* A rebuild of the Index has verified the pages before this. */
};

/* Call this once the totals and `pages.store` are there. */
bool tables_init(struct tables *tables, uint64_t transaction, int64_t cache_bytes,
                 struct error *error);
void tables_release(struct tables *tables);

/* Gives the hash of a block of data. */
uint64_t hash_of_block(const struct tables *tables, const void *data);

/* A hole is all zeros. An address whose data is lost has no location, but a checksum. */
struct mapping {
    uint32_t location, checksum;
};

static inline struct mapping mapping_in(uint64_t word)
{
    return (struct mapping){(uint32_t)word, (uint32_t)(word >> 32)};
}

static inline bool is_hole(struct mapping mapping)
{
    return mapping.location == NO_LOCATION && mapping.checksum == 0;
}

static inline bool is_lost(struct mapping mapping)
{
    return mapping.location == NO_LOCATION && mapping.checksum != 0;
}

static inline uint32_t checksum_in(uint64_t hash)
{
    return (uint32_t)hash;
}

struct mapping map_get(struct tables *tables, uint64_t address);
void map_set(struct tables *tables, uint64_t address, struct mapping mapping);
/* Returns the first address from `address` on that may not be a hole, or one at `end` or beyond. */
uint64_t map_skip_holes(struct tables *tables, uint64_t address, uint64_t end);
/* Adds the mapping to the totals, or with a `change` of UINT64_MAX takes it away. */
void count_mapping(struct volume_totals *totals, uint64_t address, struct mapping mapping,
                   uint64_t change);

/* A state has room for eight kinds. */
enum block_kind {
    BLOCK_UNUSED,
    /* Free, but still takes space. The number is the transaction that freed the block, or that was
       open when a request reserved it. */
    BLOCK_STALE,
    BLOCK_PENDING, /* Not in the Index. The number is the block's one address. */
    BLOCK_SHARED,  /* The number counts the block's addresses. */
    BLOCK_COPY,    /* The second copy of the shared block whose location is the number. */
    BLOCK_KINDS,
};

struct block_state {
    enum block_kind kind;
    bool has_copy;
    uint64_t number;
};

static inline bool has_addresses(struct block_state state)
{
    return state.kind == BLOCK_PENDING || state.kind == BLOCK_SHARED;
}

struct block_state block_get(struct tables *tables, uint32_t location);
/* Also keeps the summary and the totals. */
void block_set(struct tables *tables, uint32_t location, struct block_state state);
uint64_t block_hash(struct tables *tables, uint32_t location);
void block_set_hash(struct tables *tables, uint32_t location, uint64_t hash);
uint32_t block_copy(struct tables *tables, uint32_t location);
void block_set_copy(struct tables *tables, uint32_t location, uint32_t copy);
/* Returns how many blocks of this kind the summary counts in the location's page. */
uint64_t block_page_count(struct tables *tables, uint32_t location, enum block_kind kind);

/* Reads the mapped block, and says whether it has its checksum. This uses no table, and so needs no
 * lock. */
bool block_read(const struct tables *tables, struct mapping mapping, uint8_t *block);
/* Does the same for the block's second copy, if it has one. It leaves no error set. */
bool block_read_copy(struct tables *tables, struct mapping mapping, uint8_t *block);

/* Frees the location, and keeps it from others until the open transaction may be reused. */
void block_reserve(struct tables *tables, uint32_t location);

void audit_mapping(struct audit *audit, uint64_t address, struct mapping mapping, uint64_t change);
void audit_block(struct audit *audit, uint32_t location, struct block_state state, uint64_t change);

/* A search returns NO_LOCATION if it finds none. A block that was freed after the transaction
 * `reusable` does not count as free or stale. */
uint32_t block_find_free(struct tables *tables, uint64_t reusable);
uint32_t block_find_stale(struct tables *tables, uint64_t reusable);
uint32_t block_find_pending(struct tables *tables);
