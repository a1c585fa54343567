/* Real time, for progress reports and the live driver. Nothing simulated depends on it. */
#pragma once

#include "kernel/base.h"

#include <time.h>

static inline int64_t wall_clock_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}
