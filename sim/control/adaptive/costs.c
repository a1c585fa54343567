#include "control/adaptive/costs.h"

#include <math.h>

/* A mean follows about this many samples. One stall may count as so many times the mean. */
enum { MEMORY = 32, LARGEST_OUTLIER = 4 };
/* While nothing is served inline, that estimate sinks toward the other over about this many writes,
 * so that one which is too high cannot keep inline mode from being tried again. */
enum { FORGETTING = 4096 };
/* The share of duplicates follows about this many blocks. */
enum { CONTENT_MEMORY = 256 };

static void follow(double *mean, double sample)
{
    *mean = *mean < 1 ? sample : *mean + (fmin(sample, LARGEST_OUTLIER * *mean) - *mean) / MEMORY;
}

static void follow_duplicates(struct costs *costs, double duplicates, double blocks)
{
    costs->duplicate_share +=
        (fmin(duplicates, blocks) - blocks * costs->duplicate_share) / (blocks + CONTENT_MEMORY);
}

void costs_observe(struct costs *costs, const struct hiods_event *completion, uint64_t duplicates)
{
    double service_ns = (double)(completion->time_ns - completion->started_ns),
           *block_ns = costs->block_ns;
    if (completion->work == HIODS_BACKGROUND) {
        follow(&costs->step_ns, service_ns);
        follow_duplicates(costs, (double)duplicates, 1);
        return;
    }
    if (completion->work != HIODS_OTHER)
        costs->device_ns += ((double)completion->device_ns - costs->device_ns) / MEMORY;
    if (completion->work != HIODS_WRITE || completion->blocks == 0)
        return;
    costs->last_was_duplicate =
        completion->mode == HIODS_INLINE && duplicates >= completion->blocks;
    follow(&block_ns[completion->mode != HIODS_INLINE], service_ns / completion->blocks);
    if (completion->mode != HIODS_INLINE) {
        block_ns[HIODS_INLINE] += (block_ns[HIODS_OFFLINE] - block_ns[HIODS_INLINE]) / FORGETTING;
        return;
    }
    follow(&costs->measured_inline_ns, service_ns / completion->blocks);
    follow_duplicates(costs, (double)duplicates, completion->blocks);
}
