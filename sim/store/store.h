/* The block store holds the exact state beneath every scheme, in the tables of the HIODS thesis.
 *
 * Metadata maps a logical address to a block, the Index maps a fingerprint to a block and its
 * reference count, the Reverse Index maps a block to its fingerprint, FreeBlocks allocates space,
 * and the DirtyQueue lists the blocks that await deduplication. The store answers every lookup from
 * flat tables in memory, and notes in the plan each get, put and delete that a real system would
 * send to its metadata store. The machine charges for those later, so a scheme's logic does not
 * depend on the metadata backend. */
#pragma once

#include "config/component.h"
#include "store/plan.h"

struct block_store;

/* A block of stored data has a small id, whatever its location on the device. Ids are reused. */
typedef uint32_t block_id;
enum { NO_BLOCK = 0, MAX_BLOCKS = INT32_MAX };

/* An id that is not in use has this location. */
#define NO_LOCATION (UINT64_MAX - 2)
/* A scheme that stores no zeros maps them to a block with this location. */
#define ZERO_LOCATION (UINT64_MAX - 1)
/* Asks for the next free location in the device's last eighth. */
#define IN_SPARE_AREA UINT64_MAX

extern const struct hiods_option store_options[];

struct block_store *store_create(const struct config *config, uint64_t capacity_blocks,
                                 struct error *error);
void store_destroy(struct block_store *store);
void store_send_discards(struct block_store *store, bool device_takes_them);
/* The device is always told of the blocks that a trim frees. Call this before and after one. */
void store_set_trimming(struct block_store *store, bool is_trimming);

/* The plan stays at one address for the life of the store. */
struct plan *store_plan(struct block_store *store);
/* Starts a new plan, with room in every table for a request of this many blocks. Functions that
 * need more room than that report a failure to the same `error`. */
bool store_begin(struct block_store *store, size_t blocks, struct error *error);
/* Makes room for this many more blocks in the plan that is under way. */
bool store_reserve(struct block_store *store, size_t blocks);

/* Counts, in blocks of `block_size`. */

uint64_t store_capacity(const struct block_store *store);
uint64_t store_logical_blocks(const struct block_store *store);
uint64_t store_physical_blocks(const struct block_store *store);
uint64_t store_free_blocks(const struct block_store *store);
uint64_t store_indexed_blocks(const struct block_store *store);
bool store_is_full(const struct block_store *store);

/* Blocks. These functions note nothing in the plan. */

/* Every id that has been used is below store_id_end. Until the store next makes room, every new id
 * is below store_id_limit. */
block_id store_id_end(const struct block_store *store);
size_t store_id_limit(const struct block_store *store);

uint64_t store_location(const struct block_store *store, block_id block);
/* Returns how many neighbouring locations the block takes, which is 1 unless it is an extent. */
uint32_t store_length(const struct block_store *store, block_id block);
struct fingerprint store_content(const struct block_store *store, block_id block);
/* Gives new content to a block that is not in the Index. */
void store_overwrite(struct block_store *store, block_id block, struct fingerprint content);
/* A new block has no references. The second function returns the new count. */
uint32_t store_references(const struct block_store *store, block_id block);
uint32_t store_add_references(struct block_store *store, block_id block, int change);

/* Each block has this much state for a scheme that keeps its own tables, and so never uses the
 * store's Index, block entries or DirtyQueue. It starts zeroed. */
enum { BLOCK_STATE_BYTES = 8 };
void *store_block_state(struct block_store *store, block_id block);

/* Metadata. */

/* A mapping is a logical address's entry. It is valid until the store next makes room. */
struct mapping {
    uint64_t address;
    block_id block;
    bool cow; /* The block is in the Index, so other addresses may share it. */
    struct address_entry *entry;
};

/* store_lookup is for an address that is about to be mapped. store_recall notes no get, for a
 * caller that would already know the answer. */
struct mapping store_lookup(struct block_store *store, uint64_t address);
struct mapping store_recall(struct block_store *store, uint64_t address);
/* Returns the address's block, or NO_BLOCK if it is unmapped. It notes no get. */
block_id store_block_at(const struct block_store *store, uint64_t address);
/* Returns the location to read, which for an unmapped address is its store_home. */
uint64_t store_resolve(struct block_store *store, uint64_t address);
/* Returns where the address would lie on a device with no deduplication. */
uint64_t store_home(const struct block_store *store, uint64_t address);

void store_map(struct block_store *store, const struct mapping *mapping, block_id block, bool cow);
void store_unmap(struct block_store *store, const struct mapping *mapping);
/* Each mapping counts as one logical block. A scheme whose mappings stand for more says so here. */
void store_add_logical_blocks(struct block_store *store, int64_t change);
/* These are the two halves of store_map, for a scheme that stores an entry for only some addresses.
 * The first changes the mapping, and the second notes the put or delete that a real store needs. */
void store_point(struct block_store *store, const struct mapping *mapping, block_id block,
                 bool cow);
void store_note_mapping(struct block_store *store, const struct mapping *mapping, bool has_entry);

/* FreeBlocks. The functions that allocate return NO_BLOCK if the device is full. */

block_id store_allocate(struct block_store *store, struct fingerprint content);
/* Takes the location `wanted`, or one in the spare area if that is in use. */
block_id store_allocate_at(struct block_store *store, struct fingerprint content, uint64_t wanted);
/* Allocates one block that takes `length` neighbouring locations, from 1 to 65,536. */
block_id store_allocate_extent(struct block_store *store, struct fingerprint content,
                               uint32_t length);
void store_free(struct block_store *store, block_id block);
/* Moves the block's data to `wanted`, or elsewhere if that is in use. The device must not be
 * full. */
void store_relocate(struct block_store *store, block_id block, uint64_t wanted);
bool store_location_is_used(const struct block_store *store, uint64_t location);
/* Makes store_allocate pass over the next locations, and returns the first of them. */
uint64_t store_skip_locations(struct block_store *store, uint64_t count);

/* A location that is set aside is not free, and holds no data yet. The first function takes the
 * next free one, and returns NO_LOCATION if there is none. */
uint64_t store_set_aside(struct block_store *store);
void store_set_aside_at(struct block_store *store, uint64_t location);
block_id store_allocate_set_aside(struct block_store *store, struct fingerprint content,
                                  uint64_t location);

/* A scheme may manage locations apart from blocks, so that several blocks share a location, or a
 * block outlives its claim to one. */
void store_take_location(struct block_store *store, uint64_t location);
void store_return_location(struct block_store *store, uint64_t location);
block_id store_add_block(struct block_store *store, struct fingerprint content, uint64_t location);
void store_set_location(struct block_store *store, block_id block, uint64_t location);
void store_drop_block(struct block_store *store, block_id block);

/* The Index and the Reverse Index. */

/* Returns the block that holds this content and adds a reference to it, or returns NO_BLOCK. */
block_id store_test_and_increment(struct block_store *store, struct fingerprint content);
/* Adds a reference to a block of the Index that was found some other way. */
void store_increment(struct block_store *store, block_id block);
/* Inserts the block in both tables, with one reference. */
void store_index(struct block_store *store, block_id block);
/* Drops a reference. Dropping the last one removes the block from both tables and frees it. */
void store_unreference(struct block_store *store, block_id block);

/* These search and change the Index alone, and note nothing in the plan. */
block_id store_find(const struct block_store *store, struct fingerprint content);
void store_add_to_index(struct block_store *store, block_id block);
void store_remove_from_index(struct block_store *store, block_id block);

/* The DirtyQueue. A block that is in it has one address, and no count of references. */

bool store_reserve_dirty(struct block_store *store, size_t blocks);
void store_add_dirty(struct block_store *store, block_id block, uint64_t address);
void store_remove_dirty(struct block_store *store, block_id block);
/* Removes the oldest block, and returns the mapping of its address. */
struct mapping store_take_dirty(struct block_store *store);
/* Moves the oldest block, if there is one, to the end of the queue. */
void store_requeue_oldest(struct block_store *store);
bool store_is_dirty(const struct block_store *store, block_id block);
uint64_t store_dirty_blocks(const struct block_store *store);

/* Noting metadata operations, for a scheme that uses the tables in its own way. The cost of a get
 * depends on the entry's age, which follows from the stamp that its latest put returned. */

void store_note_get(struct block_store *store, enum metadata_table table, uint64_t key, bool found,
                    uint32_t stamp);
uint32_t store_note_change(struct block_store *store, enum metadata_table table,
                           enum metadata_verb verb, uint64_t key);
/* These keep the stamp with the block. A block may have an entry in TABLE_INDEX and in one other
 * table. A get for NO_BLOCK is a miss. */
void store_get_block_entry(struct block_store *store, enum metadata_table table, uint64_t key,
                           block_id block);
void store_change_block_entry(struct block_store *store, enum metadata_table table,
                              enum metadata_verb verb, uint64_t key, block_id block);
bool store_has_index_entry(const struct block_store *store, block_id block);

/* Prefetching, which warms the processor's cache and changes no result. */

/* The store prefetches for at most this many blocks of each request. */
enum { PREFETCHED_BLOCKS = 16 };
/* The store prefetches for this many requests at a time. Their cache lines then arrive while
 * earlier requests are served. More would fill the processor's queue of misses, and stall it. */
enum { STAGE_REQUESTS = 8 };

/* Call this every STAGE_REQUESTS requests, with the rest of the batch. */
void store_prefetch_requests(struct block_store *store, const struct request *requests,
                             size_t count, bool uses_index);
/* Takes PREFETCH_GROUP blocks whose contents are about to be looked up in the Index. */
void store_prefetch_lookups(const struct block_store *store, const block_id *blocks);
void store_prefetch_block(const struct block_store *store, block_id block);
void store_prefetch_address(const struct block_store *store, uint64_t address);
void store_prefetch_content(const struct block_store *store, struct fingerprint content);
/* Returns the block that store_find will probably return, without reading that block. */
block_id store_guess(const struct block_store *store, struct fingerprint content);

/* Recounts every reference and allocation. `unreferenced` is how many used locations are expected
 * to have no reference, and `packed` how many blocks to lie in a location with an earlier one. */
bool store_audit(const struct block_store *store, uint64_t unreferenced, uint64_t packed,
                 struct error *error);
