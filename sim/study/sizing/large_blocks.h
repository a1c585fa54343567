/* What would be stored with blocks of 8 to 128 KiB, each an aligned group of the trace's blocks. An
 * address that was never written counts as zeros, and a group of zeros takes no space.
 *
 * With every fingerprint at hand, the groups are made from what the addresses hold at the end. A
 * sample has too little for that. There a group's content is known only if all of it was written at
 * about one time, and any other group is taken to be unique, so the saving is a lower bound.
 *
 * A scan begins each file on a group. A file system stores no more of a file's last record than the
 * file fills, so in a scanned volume a group takes space only up to its last block of data. */
#pragma once

#include "kernel/compressed_size.h"
#include "kernel/tables/content_map.h"
#include "study/sizing/copies.h"

/* Size n has 2^n of the trace's blocks. */
enum { BLOCK_SIZES = 6, REGION_BLOCKS = 1 << (BLOCK_SIZES - 1) };

_Static_assert(MEASURED_BLOCK *REGION_BLOCKS == LARGEST_SIZED_BLOCK,
               "a scan aligns files to regions");

struct block_counts {
    struct tally mapped,
        stored;         /* These count the groups that are not zeros, and the distinct ones. */
    struct tally space; /* The distinct ones take this many of the trace's blocks. */
};

/* These have a bit for each volume that a scan wrote to, and for each that anything else did. */
struct scanned_volumes {
    uint64_t scanned[MAX_VOLUMES / 64], written[MAX_VOLUMES / 64];
};

void scanned_volumes_note(struct scanned_volumes *volumes, const struct request *write);

/* Fills in the counts from size 1 up. */
bool count_large_blocks(const struct copies *copies, const struct scanned_volumes *volumes,
                        struct block_counts *counts, struct error *error);

/* It starts zeroed, but for `volumes`. */
struct sampled_blocks {
    const struct scanned_volumes *volumes; /* The owner sets this. */
    /* Recent writes wait here for their neighbours. The hash of zeros is 0. */
    struct region {
        uint64_t number, hashes[REGION_BLOCKS];
        uint32_t written;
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
size_t sampled_blocks_size(const struct sampled_blocks *blocks);
bool sampled_blocks_narrow(struct sampled_blocks *blocks, sample_bound bound, struct error *error);
/* Fills in the counts from size 1 up. */
bool sampled_blocks_count(struct sampled_blocks *blocks, sample_bound bound,
                          struct block_counts *counts, struct error *error);
