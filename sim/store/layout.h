/* How the block store lies in memory. Only the files of this folder include it. */
#pragma once

#include "store/free_blocks.h"
#include "store/store.h"
#include "tables/address_map.h"
#include "tables/fingerprint_index.h"

/* A block's record. The records also serve as the Reverse Index. */
struct block {
    struct fingerprint content;
    uint32_t place_low; /* A place is the location less NO_LOCATION, so a zeroed record has none. */
    union {
        struct {
            uint32_t references;
            union {
                struct {
                    uint32_t index_stamp, other_stamp;
                };
                uint32_t scheme_state[BLOCK_STATE_BYTES / sizeof(uint32_t)];
            };
        };
        struct { /* A block in the DirtyQueue has these. */
            uint32_t queue_position;
            uint32_t address_high, address_low;
        };
        block_id next_unused;
    };
};

_Static_assert(sizeof(struct block) == 32, "two records to a cache line");

/* A store has these beside its records only if it has extents, or 2^32 locations or more. */
struct block_extension {
    uint16_t place_high, further_locations;
};

struct dirty_queue {
    block_id *ring; /* A removed entry stays as NO_BLOCK until it reaches the front. */
    size_t capacity;
    uint32_t front, end;
    uint64_t count, taken;
};

struct block_store {
    struct plan plan;
    struct error *error;
    struct address_map metadata;
    struct fingerprint_index index;
    struct block *blocks;
    struct block_extension *extensions;
    size_t block_capacity, extension_capacity, block_end;
    size_t spare_blocks; /* Every table has room for this many blocks after the plan under way. */
    block_id first_unused;
    struct free_blocks free_blocks;
    struct dirty_queue dirty;
    uint64_t logical_blocks;
    uint64_t further_logical_blocks; /* The logical blocks that have no entry in Metadata. */
    bool reads_in_order;             /* Reads of unwritten blocks go to one place after another. */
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

/* An entry of Metadata packs the block and its CoW flag. */
static inline block_id entry_block(struct address_entry entry)
{
    return entry.value >> 1;
}

static inline bool entry_is_cow(struct address_entry entry)
{
    return entry.value & 1;
}
