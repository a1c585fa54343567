#include "dedup/hpdedup/threshold.h"

#include <math.h>

static void add_length(struct lengths *lengths, uint32_t length)
{
    lengths->count++;
    lengths->sum += fmin(length, LONGEST_COUNTED);
}

static double mean_of(const struct lengths *lengths)
{
    return lengths->count > 0 ? lengths->sum / lengths->count : 1;
}

void threshold_note_run(struct threshold *threshold, uint32_t before, uint32_t length)
{
    if (before > 0 && threshold->duplicates.count > 0)
        threshold->duplicates.sum +=
            fmin(before + length, LONGEST_COUNTED) - fmin(before, LONGEST_COUNTED);
    else
        add_length(&threshold->duplicates, length);
    threshold->duplicate_blocks += length;
}

static void update(struct threshold *threshold)
{
    double read_share = (double)threshold->read_requests / (double)threshold->requests;
    double ratio = (double)threshold->duplicate_blocks / (double)max_u64(1, threshold->blocks);
    threshold->value = (uint32_t)lround((1 - read_share) * mean_of(&threshold->duplicates) +
                                        read_share * mean_of(&threshold->reads));
    if (ratio < threshold->previous_ratio / 2)
        *threshold = (struct threshold){.value = threshold->value};
    threshold->previous_ratio = ratio;
    threshold->blocks = threshold->duplicate_blocks = 0;
}

void threshold_note_request(struct threshold *threshold, bool is_read, uint32_t blocks)
{
    if (is_read)
        add_length(&threshold->reads, blocks);
    threshold->read_requests += is_read;
    threshold->blocks += is_read ? 0 : blocks;
    if (++threshold->requests % REQUESTS_PER_UPDATE == 0)
        update(threshold);
}
