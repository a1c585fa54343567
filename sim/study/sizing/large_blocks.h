/* What would be stored with blocks of 8 to 128 KiB, each an aligned group of the trace's blocks. An
 * address that was never written counts as zeros, and a group of zeros takes no space.
 *
 * With every fingerprint at hand, the groups are made from what the addresses hold at the end. A
 * sample has too little for that. There a group's content is known only if all of it was written at
 * about one time, and any other group is taken to be unique, so the saving is a lower bound. */
#pragma once

#include "kernel/tables/content_map.h"
#include "study/sizing/copies.h"

/* Size n has 2^n of the trace's blocks. */
enum { BLOCK_SIZES = 6, REGION_BLOCKS = 1 << (BLOCK_SIZES - 1) };

struct block_counts {
    struct tally mapped,
        stored; /* These count the groups that are not zeros, and the distinct ones. */
};

/* Fills in the counts from size 1 up. */
bool count_large_blocks(const struct copies *copies, struct block_counts *counts,
                        struct error *error);

/* A zeroed struct is empty. */
struct sampled_blocks {
    /* Recent writes wait here for their neighbours. The hash of zeros is 0. */
    struct region {
        uint64_t number, hashes[REGION_BLOCKS];
        uint32_t written;
    } * regions;
    /* For each size, these map a group to its hash, in `high`. The first has the known groups whose
     * hash is sampled. The second has all groups whose address is, with `low` set for the unknown.
     */
    struct content_map by_content[BLOCK_SIZES], by_address[BLOCK_SIZES];
};

void sampled_blocks_release(struct sampled_blocks *blocks);
bool sampled_blocks_write(struct sampled_blocks *blocks, uint64_t address, uint64_t hash,
                          sample_bound bound, struct error *error);
size_t sampled_blocks_size(const struct sampled_blocks *blocks);
bool sampled_blocks_narrow(struct sampled_blocks *blocks, sample_bound bound, struct error *error);
/* Fills in the counts from size 1 up. */
bool sampled_blocks_count(struct sampled_blocks *blocks, sample_bound bound,
                          struct block_counts *counts, struct error *error);
