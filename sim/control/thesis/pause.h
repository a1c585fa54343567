/* Spaces the background job's steps by less than the shortest sleep that the machine can take.
 *
 * A sleep lasts longer than it was asked to, by the timer's slack and the wait for a core. That can
 * be many times the PID's delay. So the time that the job has really slept is counted, and it skips
 * its pauses until it owes one again. */
#pragma once

#include "base/base.h"

/* It starts zeroed. */
struct pause {
    int64_t mean_ns; /* The pauses should last this long on average. */
    int64_t owed_ns; /* This is below 0 while the job has overslept. */
    int64_t began_ns;
    bool is_under_way;
};

/* Returns how long to sleep after a step that ended at `now_ns`, which may be 0. */
static inline int64_t pause_begin(struct pause *pause, int64_t now_ns)
{
    pause->owed_ns = pause->mean_ns > 0 ? pause->owed_ns + pause->mean_ns : 0;
    pause->began_ns = now_ns;
    pause->is_under_way = pause->owed_ns > 0;
    return max_i64(0, pause->owed_ns);
}

static inline void pause_end(struct pause *pause, int64_t now_ns)
{
    if (pause->is_under_way)
        pause->owed_ns = min_i64(0, pause->owed_ns - (now_ns - pause->began_ns));
    pause->is_under_way = false;
}
