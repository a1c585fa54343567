/* What a study concludes, in sentences. Each function here depends only on the rows that it is
 * given, which results/conclusions/stored.h reads from the database. A figure that does not apply
 * is NaN, and such a text is NULL. */
#pragma once

#include "results/conclusions/prose.h"

#include <stddef.h>

enum goal_outcome { GOAL_NONE, GOAL_MET, GOAL_MISSED };

/* One run */

struct slowness {
    size_t cause_count;
    struct named_share {
        const char *key;
        double share;
    } causes[3],
        origin; /* The causes come largest first. The origin is the first cause's largest. */
    double other_tenants_share;
    double worst_s, worst_latency_s, episode_s, episode_bytes, episode_requests;
};

/* Sentences on what the slowest 1% spent their time on, and on when the slowest request came. */
void say_main_cause(struct prose *prose, struct named_share cause);
struct prose slowness_causes(const struct slowness *slowness);
struct prose slowness_episode(const struct slowness *slowness);

/* `compare` */

struct compared_scheme {
    const char *name, *placement, *missed_because;
    struct named_share cause; /* The first of the run's `tail_causes`. */
    enum goal_outcome goal;
    bool is_plain; /* The scheme does not deduplicate. */
    bool within_budget;
    double mean_saved_percent; /* For a scan, this is the saving in the end. */
    double points_behind;      /* The best with the same outcome and budget saves this much more. */
    double peak_bytes, memory_bytes, latency_mean_ns, p99_ns;
};

struct comparison {
    const struct compared_scheme *schemes; /* In order, the best first. */
    size_t count;
    double plain_p99_ns, bound_ns; /* Set if the goal's bound on p99 was derived. */
    bool is_scan;
    bool shares_backend; /* Every scheme that can keeps its tables in `metadata.backend`. */
};

struct prose comparison_answer(const struct comparison *comparison);
struct prose comparison_verdict(const struct comparison *comparison, size_t at);

/* `sweep` */

/* The PID asked for pauses shorter than `overshoot_ns` in this share of the samples that had one.
 */
struct coarse_pauses {
    double share, mean_ns, overshoot_ns;
};

struct best_point {
    const char *idle_keys; /* The keys that had no effect. */
    const char *setting;   /* The values of the other keys. */
    const char *missed_because;
    double run, points, points_meeting, ties;
    double met_share; /* The share of the point's seeds that meet the goal. */
    double saved_bytes, p99_ns;
    double traces, repeats, jitter_ns, draw_percent;
    bool replays_trace;
    struct coarse_pauses pauses;
};

/* `best` is NULL if no point finished. */
struct prose sweep_answer(const struct best_point *best);

/* `tune` */

struct tuning_outcome {
    const char *idle_keys, *setting, *missed_because;
    struct named_share cause;
    bool given_is_best, is_allowed, uses_thesis_controller;
    struct {
        double unreclaimed_gib_s, shortfall_ops;
    } given, best, foresight;
    struct coarse_pauses pauses;
};

/* `outcome` is NULL if the search did not finish. */
struct prose tuning_answer(const struct tuning_outcome *outcome);

/* `explain` */

/* A change makes one part of the machine twice as fast, or is a remedy that a user can apply. */
struct change {
    const char *what, *settings;
    const char
        *fitted_keys; /* The part's keys that were fitted or estimated, not given by the user. */
    bool is_remedy;
    enum goal_outcome goal;
    double p99_ns, shortfall_ops, mean_saved_percent, memory_bytes;
};

struct explanation {
    struct slowness slowness;
    struct change given;
    const struct change *changes; /* In order of p99, the lowest first. */
    size_t count;
    /* The p99 with both the best remedy and the best part's change. */
    double p99_with_both_ns;
};

/* Returns the part, or the remedy, that the answer names. It is NULL if none helps. */
const struct change *best_change(const struct explanation *explanation, bool is_remedy);
struct prose explanation_answer(const struct explanation *explanation);

/* `validate` */

struct validation_outcome {
    bool counts_differ, is_calibrated;
    double live_runs, throughput_error_percent, latency_error_percent;
};

/* `outcome` is NULL if the validation did not finish. */
struct prose validation_answer(const struct validation_outcome *outcome);
