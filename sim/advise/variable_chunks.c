#include "advise/variable_chunks.h"

#include "advise/census/listing.h"
#include "advise/census/unread.h"

#include <math.h>

/* Chunks must leave this much less of a part's data than blocks do, on the evidence of so many. */
#define WORTHWHILE_SHARE 0.25
enum { FEWEST_CHUNKS = 40 };

struct repeats {
    double copies, distinct;
};

/* A content that several parts have counts equally for each. */
static void count_repeats(const struct census *census, unsigned size_class, const uint8_t *part_of,
                          struct repeats *by_part)
{
    const struct content_sample *sample = &census->samples[size_class];
    FOR_EACH_SAMPLED (content, sample) {
        unsigned mask = content->references > 0 ? parts_with(sample, content, part_of) : 0;
        for (unsigned left = mask; left; left &= left - 1) {
            struct repeats *repeats = &by_part[__builtin_ctz(left)];
            repeats->copies += (double)content->references / __builtin_popcount(mask);
            repeats->distinct += 1.0 / __builtin_popcount(mask);
        }
    }
}

/* Copies that have moved are seldom both read in a share, so the unseen ones are estimated. */
static double share_left_by_unseen(const struct census *census, const uint8_t *part_of, size_t part)
{
    const struct content_sample *sample = &census->samples[VARIABLE_CHUNKS];
    struct sightings sightings = {0};
    FOR_EACH_SAMPLED (content, sample)
        if (content->references > 0 && parts_with(sample, content, part_of) >> part & 1)
            sightings_add(&sightings, content->folds, 1);
    return fmin(1, distinct_in_all(&sightings, census).high * census_share_read(census));
}

struct shifted_copies find_shifted_copies(const struct data_parts *parts)
{
    size_t view = parts->census->disks ? OF_DISKS : OF_FILES;
    const struct census *census = view == OF_DISKS ? parts->census->disks : parts->census;
    struct repeats blocks[MOST_PARTS] = {0}, chunks[MOST_PARTS] = {0};
    count_repeats(census, 0, parts->part_of[view], blocks);
    count_repeats(census, VARIABLE_CHUNKS, parts->part_of[view], chunks);
    struct shifted_copies found = {0};
    double all_blocks = 0;
    for (size_t part = 0; part < parts->count; part++) {
        struct subset subset = subset_of(parts, view, 1U << part);
        double size = subset.counts.blocks - subset.counts.zero_blocks;
        /* Short files have few chunks, and what changes in place is no backup. */
        double short_blocks = subset.counts.records[RECORD_CLASSES - 1].short_or_zero_blocks;
        if (chunks[part].copies < FEWEST_CHUNKS ||
            short_blocks + subset.kinds.rewritten_blocks > subset.counts.blocks / 2)
            continue;
        double by_blocks = ratio_or(blocks[part].distinct, blocks[part].copies, 1),
               by_chunks = chunks[part].distinct / chunks[part].copies;
        if (census->read_share < 1)
            by_chunks *= share_left_by_unseen(census, parts->part_of[view], part);
        if (by_chunks > (1 - WORTHWHILE_SHARE) * by_blocks)
            continue;
        found.mask |= 1U << part;
        found.in_blocks += size * (1 - by_blocks);
        found.in_chunks += size * (1 - by_chunks);
        all_blocks += size;
    }
    found.in_blocks = ratio_or(found.in_blocks, all_blocks, 0);
    found.in_chunks = ratio_or(found.in_chunks, all_blocks, 0);
    return found;
}
