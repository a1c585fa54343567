/* Moves arrivals at random, and keeps their order and the workload's mean rate.
 *
 * Time is cut into stretches of ten times the jitter. The end of each is moved by up to the jitter
 * either way, and the arrivals within it are spread evenly between its ends. So a stretch plays up
 * to a fifth faster or slower than it was recorded. */
#pragma once

#include "base/base.h"

enum { JITTERS_PER_STRETCH = 10 };

/* Returns a number from -1 to 1. The first stretch starts on time. */
static inline double stretch_shift(uint64_t seed, int64_t stretch)
{
    uint64_t bits = scramble(scramble(seed) + (uint64_t)stretch);
    return stretch == 0 ? 0 : (double)(bits >> 11) * 0x1p-52 - 1;
}

static inline int64_t jittered_ns(int64_t time_ns, int64_t jitter_ns, uint64_t seed)
{
    int64_t length_ns = JITTERS_PER_STRETCH * jitter_ns, stretch = time_ns / length_ns;
    double from = stretch_shift(seed, stretch), to = stretch_shift(seed, stretch + 1);
    double along = (double)(time_ns % length_ns) / (double)length_ns;
    return time_ns + (int64_t)((double)jitter_ns * (from + (to - from) * along));
}
