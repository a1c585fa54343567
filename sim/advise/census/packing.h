/* Passes written blocks through dm-vdo's packer, and says which of them share a block.
 *
 * Every new block must go through, in order, since its neighbours decide how well it packs. Outside
 * the sample it is not known what is new, so there a block is new unless it was seen lately. */
#pragma once

#include "layouts/vdo_packer.h"
#include "tables/key_table.h"

enum { MOST_SHUFFLED = 256 };

/* Start a packing zeroed but for `packed` and `owner`. */
struct packing {
    /* Learns that a content is one of two or more in the bin with this number. */
    void (*packed)(void *owner, uint64_t hash, uint32_t bin, uint32_t fragments);
    void *owner;
    struct packer packer;
    struct key_table waiting; /* The keys are hashes, and the ids are those of the fragments. */
    uint32_t bins;
    uint32_t *recent;
    /* A run of blocks that were all given one block's size would pack worse than real sizes do. So
     * a new block swaps its size with that of one of so many earlier ones. With 0, none does. */
    size_t shuffled;
    uint16_t earlier_sizes[MOST_SHUFFLED];
};

void packing_release(struct packing *packing);

enum novelty { CONTENT_NEW, CONTENT_KNOWN, CONTENT_UNSAMPLED };

bool packing_write(struct packing *packing, uint64_t hash, uint32_t bytes, enum novelty novelty,
                   struct error *error);
void packing_prefetch(const struct packing *packing, uint64_t hash);
/* Has the content stored whole, if it is waiting. */
void packing_cancel(struct packing *packing, uint64_t hash);
void packing_flush(struct packing *packing);
