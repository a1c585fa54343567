/* Chooses which parts of the data a scan reads, when it reads only a share.
 *
 * Files are cut into units. A unit's key is a hash of its offset and its file's size, and a share
 * is the units whose keys lie in a range. So copies and clones of a file are read together or not
 * at all, and a larger share holds every smaller one. There are two exceptions:
 * - The size of a large file is left out, so that clones stay together when one has grown.
 * - Where very many files have one size, their names go in too. Otherwise a few keys would decide
 *   whether all those files are read, or none. */
#pragma once

#include "capture/scan/inventory.h"

struct unit_plan {
    uint64_t unit_bytes, seed;
    uint64_t crowded_sizes[SIZE_BUCKETS / 64]; /* A bit for each size_bucket(). */
};

/* A pass reads the units whose keys, as a share of all keys, are at least `from` and below `to`. */
struct unit_range {
    double from, to;
};

void unit_plan_for(struct unit_plan *plan, const struct inventory *inventory, uint64_t seed);

/* Returns what a file gives to the keys of its units. */
uint64_t unit_salt_of(const struct unit_plan *plan, const char *path, uint64_t file_bytes);

static inline uint64_t unit_key(const struct unit_plan *plan, uint64_t salt, uint64_t offset)
{
    return scramble(salt + offset / plan->unit_bytes * GOLDEN_RATIO);
}

static inline bool unit_is_within(uint64_t key, struct unit_range range)
{
    double share = (double)(key >> 11) * 0x1p-53;
    return share >= range.from && share < range.to;
}
