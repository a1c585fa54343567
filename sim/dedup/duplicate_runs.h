/* Finds the duplicates in a request that are worth sharing: those that lie one after another on the
 * device, so that reading them back takes one seek. */
#pragma once

#include "dedup/block.h"

/* `matches` holds, for each block of a request, the stored block with its content or NO_BLOCK. */

/* The length of the run that starts at `from`; 0 if that block has no match. */
uint32_t duplicate_run_at(const struct block *blocks, const block_id *matches, uint32_t count,
                          uint32_t from);

/* Clears the matches that are not in a run of at least `threshold`. Returns how many are left. */
uint32_t keep_long_runs(const struct block *blocks, block_id *matches, uint32_t count,
                        uint32_t threshold);
