/* What would be stored with blocks of 8 to 128 KiB, each an aligned group of the trace's blocks. An
 * address that was never written counts as zeros, and a group of zeros takes no space.
 *
 * With every fingerprint at hand, the groups are made from what the addresses hold at the end. A
 * sample has too little for that. There a group's content is known only if all of it was written at
 * about one time, and any other group is taken to be unique, so the saving is a lower bound.
 *
 * A scan begins each file on a group. A file system stores no more of a file's last record than the
 * file fills, so the group in which a file ends takes space only up to there. */
#pragma once

#include "kernel/compressed_size.h"
#include "study/sizing/copies.h"
#include "tables/content_map.h"

/* Size n has 2^n of the trace's blocks. */
enum { BLOCK_SIZES = 6, REGION_BLOCKS = 1 << (BLOCK_SIZES - 1) };

_Static_assert(MEASURED_BLOCK *REGION_BLOCKS == LARGEST_SIZED_BLOCK,
               "a scan aligns files to regions");

struct block_counts {
    struct tally mapped,
        stored;         /* These count the groups that are not zeros, and the distinct ones. */
    struct tally space; /* The distinct ones take this many of the trace's blocks. */
};

/* Fills in the counts from size 1 up. `file_ends` maps each region in which a file ends to the
 * file's last address, in `low`. */
bool count_large_blocks(const struct copies *copies, const struct content_map *file_ends,
                        struct block_counts *counts, struct error *error);

/* A zeroed struct is empty. */
struct sampled_blocks {

    /* Recent writes wait here for their neighbours. The hash of zeros is 0. */
    struct region {
        uint64_t number, hashes[REGION_BLOCKS];
        uint32_t written;
        uint32_t padding; /* This many blocks at its end lie past the end of a file. */
    } * regions;
    /* For each size, these map a group to its hash, in `high`, which is 0 if that is unknown, and
     * to its space, in `low`. The first has the known groups whose hash is sampled. The second has
     * all groups whose address is.
     */
    struct content_map by_content[BLOCK_SIZES], by_address[BLOCK_SIZES];
};

void sampled_blocks_release(struct sampled_blocks *blocks);
bool sampled_blocks_write(struct sampled_blocks *blocks, uint64_t address, uint64_t hash,
                          sample_bound bound, struct error *error);
/* Says that a file ends with the block that was just written. */
void sampled_blocks_end_file(struct sampled_blocks *blocks, uint64_t address);
size_t sampled_blocks_size(const struct sampled_blocks *blocks);
bool sampled_blocks_narrow(struct sampled_blocks *blocks, sample_bound bound, struct error *error);
/* Fills in the counts from size 1 up. */
bool sampled_blocks_count(struct sampled_blocks *blocks, sample_bound bound,
                          struct block_counts *counts, struct error *error);
