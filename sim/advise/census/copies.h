/* Follows a sample of contents through a workload's writes, overwrites and flushes, for what the
 * data that it leaves cannot tell: the gaps between copies, how they were packed, and the peak.
 *
 * Each content has a chain of its live writes, and each of those notes the longest gap since the
 * one before it. When a write is overwritten, it hands that gap on to the next. */
#pragma once

#include "advise/census/gaps.h"
#include "advise/census/packing.h"

struct copies {
    sample_bound bound;
    uint64_t seed;
    block_brief name_mask; /* As in the census. Set it after copies_init(). */
    struct gaps *gaps;     /* The findings are added here. */
    /* The keys are addresses. A link's tag is its content, and its note a level. */
    struct key_table writes;
    struct key_table names; /* The keys are the contents' hashes. */
    struct copied {
        struct chain writes;
        uint64_t written_at;
        uint32_t level; /* The level of the longest gap since the newest live write. */
        uint32_t bin, fragments;
    } * contents;
    size_t capacity;
    uint64_t clock;
    struct packing packing;
    double peak_blocks, peak_distinct_blocks;
};

/* What is left of a workload's past. */
struct past {
    double packed[FOLDS]; /* A distinct block of each fold takes this share of a packed one. */
    /* At its peak the workload held this many blocks more than at its end. */
    double extra_blocks, extra_distinct_blocks;
};

void copies_init(struct copies *copies, sample_bound bound, uint64_t seed, struct gaps *gaps);
void copies_release(struct copies *copies);

/* Warms the processor's cache for a write that will be followed soon. */
void copies_prefetch(const struct copies *copies, uint64_t address, block_brief brief);
/* Takes any request. A write has a brief for each block. */
bool copies_follow(struct copies *copies, const struct request *request, const block_brief *briefs,
                   struct error *error);
bool copies_finish(struct copies *copies, struct past *past, struct error *error);
