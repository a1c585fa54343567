#include "dedup/duplicate_runs.h"

uint32_t duplicate_run_at(const struct block *blocks, const block_id *matches, uint32_t count,
                          uint32_t from)
{
    uint32_t length = matches[from] != NO_BLOCK;
    while (length > 0 && from + length < count && matches[from + length] != NO_BLOCK &&
           blocks[matches[from + length]].location == blocks[matches[from]].location + length)
        length++;
    return length;
}

uint32_t keep_long_runs(const struct block *blocks, block_id *matches, uint32_t count,
                        uint32_t threshold)
{
    uint32_t kept = 0;
    for (uint32_t from = 0, length; from < count; from += length ? length : 1) {
        length = duplicate_run_at(blocks, matches, count, from);
        kept += length >= threshold ? length : 0;
        for (uint32_t at = 0; length < threshold && at < length; at++)
            matches[from + at] = NO_BLOCK;
    }
    return kept;
}
