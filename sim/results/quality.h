/* Judges how well a run kept to its goal.
 *
 * A goal has up to three parts, and is met only if all are: a rate, a bound on latency, and never
 * falling far behind. A rate that the user states is judged from the time series. The goal of
 * keeping up with an open loop is judged from its backlog, since a burst has no rate to speak of.
 */
#pragma once

#include "results/result.h"

extern const struct hiods_option quality_options[];

/* A backlog says what was overdue while the goal was to keep up. */
struct backlog {
    double growth;          /* This is the sum of its rises, in requests. */
    double seconds, last_s; /* It lasted this long in all, and for the last time at `last_s`. */
};

struct conduct {
    /* Each change of the goal is a step to settle after. The rate that a trace offers changes all
     * the time, so it has no steps. */
    bool goal_steps;
    int64_t far_behind_ns; /* This is 0 unless the run fell far behind. */
    struct backlog backlog;
    int64_t tolerable_lag_ns;
};

/* Fills in the summary from `goal_met` to `unreclaimed_gib_s`, and says why a goal was missed. */
void judge_control(const struct config *config, const struct conduct *conduct,
                   struct result *result);

/* Integrates the samples' blocks that await the background job over time. */
double dirty_block_seconds(const struct result *result);
