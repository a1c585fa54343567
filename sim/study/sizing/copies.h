/* How many copies of each content are left at the end, for every size of the index's window at
 * once.
 *
 * A write is stored again if its content was last written more than a window ago. So two writes of
 * one content that both survive are in different copies exactly if some gap between them is longer
 * than the window. Each content has a chain of its live writes, and each of those notes the longest
 * gap since the one before it. When a write is overwritten, it hands that gap on to the next. */
#pragma once

#include "dedup/compressibility.h"
#include "study/sizing/sample.h"
#include "tables/key_table.h"

/* Gaps are kept as levels on a logarithmic scale. */
enum { LEVELS_PER_OCTAVE = 32, GAP_LEVELS = 48 * LEVELS_PER_OCTAVE };

/* A zeroed struct is empty. */
struct copies {
    struct key_table
        writes; /* The keys are addresses. A link's tag is its content, and its note a level. */
    struct key_table names; /* The keys are the contents' hashes. */
    struct copied {
        struct chain writes;
        uint64_t written_at;
        uint32_t level; /* This is of the longest gap since the newest live write. */
        uint32_t compressed_bytes;
    } * contents;
    size_t capacity;
    uint64_t clock; /* This counts all writes of blocks that are not zeros, sampled or not. */
    double sampled_writes, gaps[GAP_LEVELS];

    /* copies_finish fills these in. */
    struct tally distinct, over_limit, packed;
    struct tally
        *splits; /* For each level, this many neighbours have a gap of that level or more. */
};

void copies_release(struct copies *copies);

/* Notes a write of sampled content. */
bool copies_write(struct copies *copies, uint64_t address, struct fingerprint content,
                  struct compressibility *sizes, struct error *error);
/* Notes that the address holds no sampled content now. */
void copies_erase(struct copies *copies, uint64_t address);
/* Warms the processor's cache for these blocks. A hash of 0 is of content that is not sampled. */
void copies_prefetch(const struct copies *copies, const uint64_t *addresses, const uint64_t *hashes,
                     size_t count);
/* Drops what a smaller sample does not take. */
void copies_narrow(struct copies *copies, sample_bound bound);

bool copies_finish(struct copies *copies, struct error *error);
/* Returns the blocks that dm-vdo stores with a window of this many records, which may be infinite.
 */
struct tally copies_stored(const struct copies *copies, double records);
