/* The Deduplication Controller. It is shown each request's entry and exit and, once a period, sets
 * the mode and the background job's delay. It has no clock: every call brings its time. */
#pragma once

#include "config/config.h"
#include "control/mode_switch.h"
#include "control/pid.h"

enum background_mode { BACKGROUND_OFF, BACKGROUND_UNTHROTTLED, BACKGROUND_PID };

struct controller_options {
    double target_iops;
    int64_t period_ns;
    int background_mode;
    int64_t background_sleep_ns, idle_ns;
    double inline_limit_iops;
};

extern const struct option controller_options[];

struct controller {
    struct controller_options options;
    bool switches;
    struct mode_switch mode_switch;
    struct pid pid;
    double threads;
    int64_t delay_ns;   /* from the end of one background step to the next */
    int64_t spacing_ns; /* and at least this from start to start */

    int64_t period_start_ns, last_exit_ns;
    uint64_t operations, stressed;
    int64_t serving_ns, demand_ns;
};

/* `mode` is fixed, unless the scheme `switches`. The first period starts at time 0. */
void controller_init(struct controller *controller, const struct config *config,
                     enum dedup_mode mode, bool switches);

static inline enum dedup_mode controller_mode(const struct controller *controller)
{
    return controller->mode_switch.mode;
}

/* A request that stands for several operations brings the later ones with no gap at all. */
static inline void controller_observe(struct controller *controller, int64_t arrival_ns,
                                      int64_t entry_ns, int64_t exit_ns, uint32_t operations)
{
    int64_t gap_ns = entry_ns - controller->last_exit_ns;
    controller->operations += operations;
    controller->stressed += operations - (gap_ns >= controller->mode_switch.options.stress_gap_ns);
    controller->serving_ns += exit_ns - entry_ns;
    controller->demand_ns += max_i64(0, exit_ns - max_i64(arrival_ns, controller->last_exit_ns));
    controller->last_exit_ns = max_i64(controller->last_exit_ns, exit_ns);
}

/* Ends a period whose goal was `target_iops`, or NaN for none. True if the mode changed. */
bool controller_evaluate(struct controller *controller, int64_t now_ns, double target_iops);
