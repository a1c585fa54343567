/* The block store holds the exact state beneath every scheme, in four tables.
 *
 * Metadata maps a logical address to a block, the Index maps a fingerprint to a block and its
 * reference count, the Reverse Index maps a block to its fingerprint, and FreeBlocks allocates
 * space. The store answers every lookup from flat tables in memory, and records in the plan each
 * get, put and delete that a real system would send to its metadata store. The machine charges for
 * those later, so a scheme's logic does not depend on the metadata backend. */
#pragma once

#include "config/config.h"
#include "tables/fingerprint_index.h"
#include "store/free_blocks.h"
#include "tables/address_map.h"

extern const struct hiods_option store_options[];

/* The store prefetches for at most this many blocks of each request. */
enum { PREFETCHED_BLOCKS = 16 };
/* It does so for this many requests at a time. The lines of so few arrive while the requests before
 * them are served, where more would fill the processor's queue of misses and stall it. */
enum { STAGE_REQUESTS = 8 };
_Static_assert(PREFETCH_GROUP % STAGE_REQUESTS == 0, "a group begins with a stage");

struct block_store {
    struct plan plan;
    struct address_map metadata;
    struct fingerprint_index index;
    struct block *blocks; /* These records also serve as the Reverse Index. */
    size_t block_capacity, block_end;
    block_id first_unused;
    struct free_blocks free_blocks;
    uint64_t logical_blocks;
    uint64_t
        packed_records;  /* Of the records in use that share a location, this counts all but one. */
    bool reads_in_order; /* Reads of unwritten blocks go to one place after another. */
    uint64_t unwritten_reads;
    /* The device is told of the blocks that a trim frees, or of all that are freed. */
    bool discards_trimmed, discards_freed;
    /* Each table counts its puts and deletes. An entry is stamped with the count when it changes,
     * which gives its age when it is read. */
    uint32_t changes[KEYED_TABLES];
    /* One prefetch call lists the blocks that are about to be overwritten, for the next call. */
    size_t soon_replaced_count;
    block_id soon_replaced[STAGE_REQUESTS * PREFETCHED_BLOCKS];
};

/* A mapping is a logical address's entry in Metadata. It is valid until the next store_begin. */
struct mapping {
    uint64_t address;
    block_id block;
    bool cow; /* The block is in the Index, so other addresses may share it. */
    struct address_entry *entry;
};

bool store_init(struct block_store *store, const struct config *config, uint64_t capacity_blocks,
                struct error *error);
void store_release(struct block_store *store);
void store_send_discards(struct block_store *store, bool device_takes_them);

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

/* Returns whether the record still describes the block at `location`. It may have been freed or
 * reused since the caller saw it. */
static inline bool store_holds(const struct block_store *store, block_id block, uint64_t location)
{
    return store_location(store, block) == location;
}

/* These record a metadata operation in the plan, for a scheme that manages a table itself.
 * store_note_change returns the entry's new stamp. */
void store_note_get(struct block_store *store, enum metadata_table table, uint64_t key, bool found,
                    uint32_t stamp);
uint32_t store_note_change(struct block_store *store, enum metadata_table table,
                           enum metadata_verb verb, uint64_t key);

/* Returns where the address would lie on a device with no deduplication. */
uint64_t store_home(const struct block_store *store, uint64_t address);

/* These work on Metadata. store_lookup is for an address that is about to be mapped. store_resolve
 * returns the location to read, which for an unmapped address is its store_home. */
struct mapping store_lookup(struct block_store *store, uint64_t address);
uint64_t store_resolve(struct block_store *store, uint64_t address);
void store_map(struct block_store *store, const struct mapping *mapping, block_id block, bool cow);
void store_unmap(struct block_store *store, const struct mapping *mapping);
/* These are the two halves of store_map, for a scheme that stores an entry for only some addresses.
 * The first changes the mapping, and the second notes the put or delete that a real store needs. */
void store_point(struct block_store *store, const struct mapping *mapping, block_id block,
                 bool cow);
void store_note_mapping(struct block_store *store, const struct mapping *mapping, bool has_entry);
/* Works as store_lookup does but records no get, for a caller that would already know the
 * answer. */
struct mapping store_recall(struct block_store *store, uint64_t address);

/* These work on FreeBlocks. The first two return NO_BLOCK if the device is full. The third uses a
 * location that was already set aside. */
block_id store_allocate(struct block_store *store, struct fingerprint content);
block_id store_allocate_at(struct block_store *store, struct fingerprint content, uint64_t wanted);
block_id store_allocate_set_aside(struct block_store *store, struct fingerprint content,
                                  uint64_t location);
void store_free(struct block_store *store, block_id block);
/* These make and end a record alone, for a scheme that allocates the space itself. */
block_id store_add_record(struct block_store *store, struct fingerprint content, uint64_t location);
void store_drop_record(struct block_store *store, block_id block);
/* Moves the block's data to `wanted`, or elsewhere if that is in use. The device must not be
 * full. */
void store_relocate(struct block_store *store, block_id block, uint64_t wanted);

/* The next three functions work on the Index and the Reverse Index. */
/* Returns the block that holds this content and adds a reference to it, or returns NO_BLOCK. */
block_id store_test_and_increment(struct block_store *store, struct fingerprint content);
/* Inserts the block in both tables, with one reference. */
void store_index(struct block_store *store, block_id block);
/* Drops a reference. Dropping the last one removes the block from both tables and frees it. */
void store_unreference(struct block_store *store, block_id block);

/* These warm the processor's cache and change no result. Call the first every STAGE_REQUESTS
 * requests, with the rest of the batch. The second takes PREFETCH_GROUP blocks that are about to be
 * looked up in the Index and remapped. */
void store_prefetch_requests(struct block_store *store, const struct request *requests,
                             size_t count, bool uses_index);
void store_prefetch_dirty(const struct block_store *store, const block_id *blocks);

/* Recounts every reference and allocation. `unreferenced` is how many allocated blocks are expected
 * to have no reference. */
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

/* Returns the address's block, or NO_BLOCK if it is unmapped. It records nothing in the plan. */
static inline block_id store_block_at(const struct block_store *store, uint64_t address)
{
    return entry_block(address_map_get(&store->metadata, address));
}
