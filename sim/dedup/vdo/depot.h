/* The slab depot allocates physical blocks and counts their references.
 *
 * A physical block holds one record of the block store, or a packed chain of them. It is free once
 * none has a reference, but the records stay until the block is written again, because the index
 * may still advise it. Slabs are filled one at a time. A used slab that is at least half free is
 * preferred to a new one. */
#pragma once

#include "dedup/scheme.h"

enum { WHOLE = 0, WAITING = 255 };

struct fragment_state {
    block_id next;
    uint32_t slot; /* It is WHOLE, WAITING in the packer, or from 1 to 14. */
};

_Static_assert(sizeof(struct fragment_state) <= BLOCK_STATE_BYTES, "the store has room for it");

/* Slabs are opened in order, and the two tables cover only those that have been. */
struct depot {
    struct scheme *scheme;
    struct physical_block {
        block_id first;
        uint32_t references;
    } * blocks;
    uint32_t *used; /* This counts the blocks in use in each slab. */
    size_t block_capacity, slab_capacity;
    uint64_t slab_blocks, opened_slabs;
    uint64_t cursor, slab_end;
};

static inline struct fragment_state *fragment_of(const struct depot *depot, block_id block)
{
    return store_block_state(depot->scheme->store, block);
}

/* To start with an empty depot, zero it and set `scheme` and `slab_blocks`. */
void depot_release(struct depot *depot);

/* Returns a whole block with one reference, or NO_BLOCK if the device is full or on an error. */
block_id depot_allocate(struct depot *depot, struct fingerprint content);
/* Returns the record at this location that has this content, or NO_BLOCK. */
block_id depot_find(const struct depot *depot, uint64_t location, struct fingerprint content);
void depot_reference(struct depot *depot, block_id block);
void depot_unreference(struct depot *depot, block_id block);
/* Moves a block with one reference into the physical block of `host`, and frees its own. */
void depot_pack(struct depot *depot, block_id block, block_id host);
