/* Learns when bursts write the same blocks again and again, and then holds deduplication off.
 *
 * Overwriting a deduplicated block costs more than overwriting a dirty one. So cleaning up between
 * two such bursts wastes the work, and can make the next burst too heavy even for offline mode.
 *
 * A hold starts as a trial, when a burst falls behind while it overwrites deduplicated blocks, not
 * long after another burst. It is renewed for as long as a busy client overwrites the dirty blocks.
 * After each trial that is never renewed, twice as many bursts pass before the next. */
#pragma once

#include "hiods-control.h"

/* A burst lasts while requests find no time to spare. Its counts are of blocks. */
struct burst {
    int64_t start_ns, end_ns;
    uint64_t written, clean_overwritten;
    bool fell_behind, began_hold;
};

/* It starts zeroed. */
struct rewrites {
    struct burst burst, earlier_burst;
    uint64_t backlog_steps; /* The backlog was this long at the latest completion. */

    int64_t hold_until_ns, patience_ns;
    bool is_on_trial;
    uint64_t dirty_overwritten; /* A busy client overwrote this many since the latest renewal. */
    double dirty_share;         /* Of the latest blocks written, this share overwrote dirty ones. */
    unsigned failed_trials, bursts_to_skip;
};

/* This is what the rest of the controller knows of a write or a trim. */
struct write_seen {
    uint64_t clean_overwritten;
    bool is_pressed, is_behind;
    bool is_busy; /* It came soon after the request before it. */
};

void rewrites_observe(struct rewrites *rewrites, const struct hiods_event *completion,
                      struct write_seen write);

static inline bool rewrites_hold_job(const struct rewrites *rewrites, int64_t now_ns)
{
    return now_ns < rewrites->hold_until_ns;
}

/* Says whether the next write will probably be overwritten soon, and so should stay dirty. */
static inline bool rewrites_expect_overwrite(const struct rewrites *rewrites, int64_t now_ns)
{
    return rewrites_hold_job(rewrites, now_ns) && rewrites->dirty_share > 0.5;
}
