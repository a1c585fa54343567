/* Points addresses at blocks, and deduplicates the blocks that are pending. Call these with the
 * lock. */
#pragma once

#include "volume/engine/visits.h"

/* Points the address at the mapping, whose block already counts it, and drops its old block. */
void remap(struct tables *tables, uint64_t address, struct mapping mapping);
/* Points the address at a shared block. It returns false if that has been freed since it was found.
 */
bool share(struct tables *tables, uint64_t address, uint32_t location, uint64_t hash);

/* Shares a pending block with its duplicate, or else indexes it. This is one step of the thesis's
 * background job. The lock is released while the two are compared. It does nothing if the block is
 * no longer pending. */
void deduplicate(struct volume *volume, struct visit *visit, uint32_t location);
/* Does that for the next pending block, and returns false if there is none. */
bool deduplicate_next(struct volume *volume, struct visit *visit);

/* Takes one step of rebuilding the Index, which also makes any second copy that is missing. Returns
 * false if there is nothing to rebuild. */
bool reindex_next(struct volume *volume, struct visit *visit);
