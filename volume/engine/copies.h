/* A block that very many addresses share has a second copy, so that one bad sector cannot cost them
 * all. */
#pragma once

#include "volume/engine/visits.h"

static inline bool is_due_a_copy(struct block_state state)
{
    return state.kind == BLOCK_SHARED && !state.has_copy && state.number >= REFERENCES_FOR_COPY;
}

/* Makes the copy if it is due and there is room. Call this with the lock, which is released
 * meanwhile, from a visit that holds the blocks. */
void copy_if_much_shared(struct volume *volume, uint32_t location);
