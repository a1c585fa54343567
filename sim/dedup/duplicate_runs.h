/* These functions find the duplicates in a request that are worth sharing: those that are
 * contiguous on the device, so that reading them back takes one seek. For each block of the
 * request, `matches` holds the stored block with the same content, or NO_BLOCK. */
#pragma once

#include "store/store.h"

/* A stream's latest write ended with a shared run of `length`, which its next may continue. It
 * starts zeroed. */
struct shared_run {
    uint64_t next_address, next_location;
    uint32_t length;
};

/* Returns the length of the run that starts at `from`, or 0 if that block has no match. */
uint32_t duplicate_run_at(const struct block_store *store, const block_id *matches, uint32_t count,
                          uint32_t from);

/* Returns how long the request's first run was before it. `earlier` may be NULL. */
uint32_t run_carried_in(const struct shared_run *earlier, const struct block_store *store,
                        const struct request *request, const block_id *matches);

/* Clears the matches that are not in a run of at least `threshold`, and returns how many are left.
 * It updates `earlier`, unless that is NULL. */
uint32_t keep_long_runs(struct shared_run *earlier, const struct block_store *store,
                        const struct request *request, block_id *matches, uint32_t threshold);

/* A scheme's `find` looks a content up without counting that as a use. */
struct run_probe {
    const struct block_store *store;
    const struct shared_run *earlier;
    uint32_t threshold;
    block_id (*find)(const void *scheme, struct fingerprint content);
    const void *scheme;
};

/* Says whether the write ends in a run that is too short to share, but that the next could
 * lengthen. */
bool ends_in_short_run(const struct run_probe *probe, const struct request *request);
