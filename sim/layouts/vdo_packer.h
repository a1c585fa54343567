/* The packer gathers compressed fragments in bins, and says when a bin is to be written as one
 * block.
 *
 * A fragment goes to the fullest bin that has room. If none has, the fullest is written to make
 * room, unless the fragment is larger than all that bin holds. A zeroed packer is empty. */
#pragma once

#include "base/base.h"

/* A packed block has a header of 36 bytes. */
enum { PACKER_BINS = 16, PACKED_SLOTS = 14, PACKED_BYTES = 4096 - 36 };

struct bin {
    uint32_t count, bytes;
    struct fragment {
        uint32_t id, bytes;
    } fragments[PACKED_SLOTS];
};

struct packer {
    struct bin bins[PACKER_BINS];
    uint32_t waiting; /* The fragments in all the bins. */
};

/* Returns false if the fragment is refused, and must be stored whole. Otherwise `*full` is a bin
 * that has left the packer, or has a count of 0. */
bool packer_add(struct packer *packer, struct fragment fragment, struct bin *full);
/* Takes out a fragment that is waiting. */
void packer_remove(struct packer *packer, uint32_t id);
/* Takes out any bin that is not empty. Returns false if there is none. */
bool packer_take(struct packer *packer, struct bin *taken);
