/* The gaps between writes of one content, which say what dm-vdo's index finds at every size.
 *
 * A write is stored again if its content was last written more than a window ago. So two writes of
 * one content that both survive are in different copies exactly if some gap between them is longer
 * than the window. Gaps count the writes of blocks that are not zeros. */
#pragma once

#include "advise/census/sample.h"

/* Gaps are kept as levels on a logarithmic scale. */
enum { LEVELS_PER_OCTAVE = 32, GAP_LEVELS = 48 * LEVELS_PER_OCTAVE };

/* Zeroed gaps are those of no writes. */
struct gaps {
    double writes;
    double repeats[GAP_LEVELS]; /* Writes that repeated a content, by the level of their gap. */
    /* Of the neighbours among a content's surviving writes, this many have such a longest gap. */
    struct tally splits[GAP_LEVELS];
};

uint32_t gap_level(uint64_t gap);
/* Returns how many further copies a dense index of this much memory lets dm-vdo store. */
struct tally gaps_missed(const struct gaps *gaps, double index_memory);
