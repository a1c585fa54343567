/* Follows how far the engine is behind a goal that is a rate.
 *
 * Each tick adds the operations that were wanted and takes off those that were done. A client that
 * leaves the engine idle is not being held back, so a pause clears the debt. */
#pragma once

#include "hiods-control.h"

/* It starts zeroed. */
struct pace {
    bool has_goal;
    int64_t lag_ns; /* The debt is worth this much time at the rate of the goal. */
    double owed_operations;
    /* These cover the time since the last tick or pause. */
    int64_t since_ns, serving_ns;
    uint64_t operations;
};

void pace_restart(struct pace *pace, int64_t time_ns);
/* Returns true if the engine has done enough since the last tick to make another worth while. */
bool pace_observe(struct pace *pace, const struct hiods_event *completion);
void pace_tick(struct pace *pace, const struct hiods_event *tick);
