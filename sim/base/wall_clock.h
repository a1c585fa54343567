/* Progress reports and the live driver use real time. Nothing simulated depends on it. */
#pragma once

#include "base/base.h"

#include <pthread.h>
#include <time.h>

static inline int64_t wall_clock_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* Waits on the condition for at most a tenth of a second, so that the caller can also report
 * progress or poll a flag that a signal handler sets. */
static inline void wait_briefly(pthread_cond_t *condition, pthread_mutex_t *lock)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += 100 * MILLISECOND;
    until.tv_sec += until.tv_nsec / SECOND;
    until.tv_nsec %= SECOND;
    pthread_cond_timedwait(condition, lock, &until);
}
