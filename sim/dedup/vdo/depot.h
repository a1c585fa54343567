/* The slab depot allocates physical blocks and counts their references.
 *
 * A physical block holds one record of the block store, or a packed chain of them. It is free once
 * none has a reference, but the records stay until the block is written again, because the index
 * may still advise it. Slabs are filled one at a time. A used slab that is at least half free is
 * preferred to a new one. */
#pragma once

#include "store/store.h"

/* These index the two spare words, `own`, of a block's record. Its slot is WHOLE, WAITING in the
 * packer, or from 1 to 14. */
enum { NEXT_FRAGMENT, SLOT };
enum { WHOLE = 0, WAITING = 255 };

struct depot {
    struct block_store *store;
    struct physical_block {
        block_id first;
        uint32_t references;
    } * blocks;
    uint32_t *used; /* This counts the blocks in use in each slab. */
    uint64_t slab_blocks, slabs, opened_slabs;
    uint64_t cursor, slab_end;
};

/* Release the depot even if this fails. */
bool depot_init(struct depot *depot, struct block_store *store, uint64_t slab_blocks,
                struct error *error);
void depot_release(struct depot *depot);

/* Returns a whole block with one reference, or NO_BLOCK if the device is full. */
block_id depot_allocate(struct depot *depot, struct fingerprint content);
/* Returns the record at this location that has this content, or NO_BLOCK. */
block_id depot_find(const struct depot *depot, uint64_t location, struct fingerprint content);
void depot_reference(struct depot *depot, block_id block);
void depot_unreference(struct depot *depot, block_id block);
/* Moves a block with one reference into the physical block of `host`, and frees its own. */
void depot_pack(struct depot *depot, block_id block, block_id host);
