/* Finds what the writes that sleep in a throttle are really waiting for.
 *
 * A throttle slows writes to the pace of the job that stores them. While that job is busy, its work
 * is what the writes wait for. If it has been idle for most of the latest second in which writes
 * slept, the throttle itself is the cause. And if the job waits for a device that is mostly busy
 * with other work, such as a rebuild, that work is. */
#pragma once

#include "kernel/device_watch.h"

/* A watch starts zeroed. */
struct throttle_watch {
    int64_t watched_until_ns, sleeping_until_ns;
    size_t open_steps;    /* The job's plans whose ends are not yet known. */
    int64_t steps_end_ns; /* When the last of its other plans ends. */
    int64_t slept_ns;     /* Recent time in which a write slept. */
    int64_t idle_ns;      /* The part of that time in which the job was idle. */
    struct device_watch device;
};

/* Call this before each plan. */
static inline void throttle_watch_until(struct throttle_watch *watch, int64_t now_ns)
{
    int64_t from_ns = watch->watched_until_ns, until_ns = min_i64(now_ns, watch->sleeping_until_ns);
    watch->watched_until_ns = now_ns;
    if (until_ns <= from_ns)
        return;
    watch->slept_ns += until_ns - from_ns;
    if (watch->open_steps == 0)
        watch->idle_ns += max_i64(0, until_ns - max_i64(from_ns, watch->steps_end_ns));
    for (; watch->slept_ns > SECOND; watch->slept_ns /= 2)
        watch->idle_ns /= 2;
}

static inline bool throttle_wastes_time(const struct throttle_watch *watch)
{
    return 2 * watch->idle_ns > watch->slept_ns;
}
