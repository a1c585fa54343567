/* The exact state beneath every scheme: Metadata, Index, Reverse Index and FreeBlocks.
 *
 * The store answers from its own flat tables, and notes in the plan each get, put and delete that
 * a real system would send to its metadata store. */
#pragma once

#include "config/config.h"
#include "dedup/fingerprint_index.h"
#include "dedup/free_blocks.h"
#include "kernel/tables/address_map.h"

extern const struct option store_options[];

enum { PREFETCHED_BLOCKS = 16 }; /* of each request */

struct block_store {
    struct plan plan;
    struct address_map metadata;
    struct fingerprint_index index;
    struct block *blocks; /* also the Reverse Index */
    size_t block_capacity, block_end;
    block_id first_unused;
    struct free_blocks free_blocks;
    uint64_t logical_blocks;
    uint32_t changes[KEYED_TABLES]; /* puts and deletes so far, from which entries get their age */
                                    /* These pass from one prefetch to the next. */
    size_t soon_replaced_count;
    block_id soon_replaced[PREFETCH_GROUP * PREFETCHED_BLOCKS];
};

/* A logical address's entry in Metadata. It is good until the next store_begin. */
struct mapping {
    uint64_t address;
    block_id block;
    bool cow; /* the block is in the Index, so other addresses may share it */
    struct address_entry *entry;
};

bool store_init(struct block_store *store, const struct config *config, uint64_t capacity_blocks,
                struct error *error);
void store_release(struct block_store *store);

/* Starts a new plan, with room in every table for a request of this many blocks. */
bool store_begin(struct block_store *store, size_t blocks, struct error *error);

static inline uint64_t store_physical_blocks(const struct block_store *store)
{
    return store->free_blocks.used - store->free_blocks.set_aside;
}

static inline uint64_t store_location(const struct block_store *store, block_id block)
{
    return store->blocks[block].location;
}

static inline uint64_t store_free_blocks(const struct block_store *store)
{
    return store->free_blocks.capacity - store->free_blocks.used;
}

static inline bool store_is_full(const struct block_store *store)
{
    return store_free_blocks(store) == 0;
}

/* Whether the record, which may have been freed or reused since, is of the block at `location`. */
static inline bool store_holds(const struct block_store *store, block_id block, uint64_t location)
{
    return store_location(store, block) == location;
}

/* For a scheme that keeps a table in a way of its own. A change returns the entry's new stamp. */
void store_note_get(struct block_store *store, enum metadata_table table, uint64_t key, bool found,
                    uint32_t stamp);
uint32_t store_note_change(struct block_store *store, enum metadata_table table,
                           enum metadata_verb verb, uint64_t key);

/* Where the address lies on a device with no deduplication. */
uint64_t store_home(const struct block_store *store, uint64_t address);

/* Metadata. store_lookup is for an address about to be mapped. store_resolve is for a read: data
 * that is older than the trace is taken to lie at its home. */
struct mapping store_lookup(struct block_store *store, uint64_t address);
uint64_t store_resolve(struct block_store *store, uint64_t address);
void store_map(struct block_store *store, const struct mapping *mapping, block_id block, bool cow);
void store_unmap(struct block_store *store, const struct mapping *mapping);
/* As store_lookup, for a caller that knows the answer and so would not ask a real store. */
struct mapping store_recall(struct block_store *store, uint64_t address);

/* FreeBlocks. Allocation gives NO_BLOCK when the device is full. */
block_id store_allocate(struct block_store *store, struct fingerprint content);
block_id store_allocate_at(struct block_store *store, struct fingerprint content, uint64_t wanted);
block_id store_allocate_set_aside(struct block_store *store, struct fingerprint content,
                                  uint64_t location);
void store_free(struct block_store *store, block_id block);
/* Moves the block's data to `wanted`, or elsewhere if that is taken. The device must not be full.
 */
void store_relocate(struct block_store *store, block_id block, uint64_t wanted);

/* Index and Reverse Index. */
/* The block that holds this content, with one more reference; or NO_BLOCK. */
block_id store_test_and_increment(struct block_store *store, struct fingerprint content);
/* Enters the block in both, with one reference. */
void store_index(struct block_store *store, block_id block);
/* Drops a reference. With the last one the block leaves both and is freed. */
void store_unreference(struct block_store *store, block_id block);

/* These warm the processor's cache and change no result. The first is called for each group of a
 * batch, with what is left of that. The second takes PREFETCH_GROUP blocks that are about to be
 * looked up in the Index and mapped anew. */
void store_prefetch_requests(struct block_store *store, const struct request *requests,
                             size_t count, bool uses_index);
void store_prefetch_dirty(const struct block_store *store, const block_id *blocks);

/* Recounts every reference and allocation, given how many blocks are meant to have no reference. */
bool store_audit(const struct block_store *store, uint64_t unreferenced, struct error *error);

/* An entry of Metadata packs the block and its CoW flag. */
static inline block_id entry_block(struct address_entry entry)
{
    return entry.value >> 1;
}

static inline bool entry_is_cow(struct address_entry entry)
{
    return entry.value & 1;
}

/* NO_BLOCK if the address is not mapped. Nothing is noted. */
static inline block_id store_block_at(const struct block_store *store, uint64_t address)
{
    return entry_block(address_map_get(&store->metadata, address));
}
