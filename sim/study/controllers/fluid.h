/* The best that a controller could do if it knew the future, as a linear program.
 *
 * Time is cut into slots, and work is a fluid. In each slot the engine divides its time among
 * writing blocks inline, writing them offline, and deduplicating dirty ones. The program first
 * finds the least shortfall, and then at that shortfall the least area under the dirty blocks. */
#pragma once

#include "base/base.h"
#include "base/error.h"

struct slot {
    double seconds;
    double blocks;  /* The workload wants this many written. */
    double other_s; /* Its reads, trims and flushes take this much of the engine's time. */
};

struct fluid {
    const struct slot *slots;
    size_t count;
    /* These are for one block, and for the engine as a whole. */
    double inline_s, offline_s, step_s;
    /* A closed loop's clients wait for the device too. One block takes them this long in all. Both
     * are 0 if that sets no limit. */
    double client_inline_s, client_offline_s;
    double buffer_blocks; /* A cache lets this many wait at no cost. */
    /* In an open loop, blocks wait their turn, and are overdue after this long. In a closed loop
     * this is NaN, and what is not written in time is never asked for. */
    double patience_s;
    bool counts_drain; /* The area includes the time after the last slot. */
};

struct fluid_optimum {
    double shortfall_blocks, dirty_block_seconds;
};

bool fluid_solve(const struct fluid *fluid, struct fluid_optimum *optimum, struct error *error);
