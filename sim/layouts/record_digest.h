/* The content of a record of several blocks, from a brief of each block. */
#pragma once

#include "kernel/data_note.h"

/* Records are duplicates if their digests are equal. */
struct fingerprint record_digest(const block_brief *briefs, uint32_t bytes);

static inline uint32_t blocks_in(uint32_t bytes)
{
    return (bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK;
}

static inline bool briefs_are_zero(const block_brief *briefs, size_t count)
{
    size_t at = 0;
    while (at < count && briefs[at] == ZERO_BRIEF)
        at++;
    return at == count;
}
