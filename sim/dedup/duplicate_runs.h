/* These functions find the duplicates in a request that are worth sharing: those that are
 * contiguous on the device, so that reading them back takes one seek. For each block of the
 * request, `matches` holds the stored block with the same content, or NO_BLOCK. */
#pragma once

#include "dedup/block.h"

/* Returns the length of the run that starts at `from`, or 0 if that block has no match. */
uint32_t duplicate_run_at(const struct block *blocks, const block_id *matches, uint32_t count,
                          uint32_t from);

/* Clears the matches that are not in a run of at least `threshold`. Returns how many are left. */
uint32_t keep_long_runs(const struct block *blocks, block_id *matches, uint32_t count,
                        uint32_t threshold);
