/* What a study concludes, in sentences. Each function here depends only on the rows that it is
 * given, which results/conclusions/stored.h reads from the database. A figure that does not apply
 * is NaN, and such a text is NULL. */
#pragma once

#include "kernel/account.h"
#include "results/conclusions/prose.h"

#include <stddef.h>

struct json_t;
struct metric;

enum goal_outcome { GOAL_NONE, GOAL_MET, GOAL_MISSED };

/* One run */

/* An origin of delay, by its key, and its share of the slowest requests' time. */
struct named_share {
    const char *key;
    double share;
};

struct slowness {
    size_t origin_count;
    struct named_share origins[3]; /* The largest comes first. */
    double other_tenants_share;
    double worst_s, worst_latency_s, episode_s, episode_bytes, episode_requests;
    double far_slower_flush_ns; /* The flushes' p99, if that is far above the requests' and the goal
                                   is missed. Otherwise 0. */
};

/* Sentences on what the slowest 1% spent their time on, and on when the slowest request came. */
void say_main_cause(struct prose *prose, struct named_share cause);
struct prose slowness_causes(const struct slowness *slowness);
struct prose slowness_episode(const struct slowness *slowness);
/* Adds a sentence on how much of the saving came only in the final drain, if any did. */
void say_drain(struct prose *prose, double drained_bytes, double saved_bytes);

/* `compare` */

struct compared_scheme {
    const char *name, *placement, *missed_because;
    struct named_share cause; /* The first origin of the run's `tail`. */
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

/* What is known of the keys that had little or no effect. */
struct flatness {
    struct prose verdict, remedy; /* The sentences that open the answer, and those that close it. */
    bool has_idle_keys, is_explained;
};

/* `row` has the lists `no_effect`, `little_effect`, `reasons`, `remedy` and `under_remedy`, as a
 * study's JSON has them, and says whether the study `was_searched` for reasons. */
struct flatness flatness_of(const struct json_t *row);

struct best_point {
    const struct flatness *flatness; /* NULL if every key had an effect. */
    const char *setting;             /* The values of the keys that had an effect. */
    const char *missed_because;
    double run, points, points_meeting, ties;
    double met_share; /* The share of the point's seeds that meet the goal. */
    double saved_bytes, p99_ns;
    double traces, repeats, jitter_ns, draw_percent;
    bool replays_trace;
    struct coarse_pauses pauses;
    double shortfall_ops, drained_bytes, final_saved_bytes;
    double fewest_requests, most_requests; /* Over the points of one trace and seed. */
    /* The first of the user's metrics that can rank the points, and the point's mean of it. */
    const struct metric *metric;
    double figure;
    double least_shortfall_ops; /* Over all the points. */
    bool repeats_are_alike;
};

/* `best` is NULL if no point finished. */
struct prose sweep_answer(const struct best_point *best);

/* `tune` */

struct tuning_outcome {
    const struct flatness *flatness;
    const char *setting, *missed_because;
    struct named_share cause;
    bool given_is_best, is_allowed, uses_thesis_controller;
    struct {
        double unreclaimed_gib_s, shortfall_ops;
    } given, best, foresight;
    struct coarse_pauses pauses;
    double drained_bytes, final_saved_bytes;
};

/* `outcome` is NULL if the search did not finish. */
struct prose tuning_answer(const struct tuning_outcome *outcome);

/* `explain` */

/* A claim about a change must hold with each of this many seeds. */
enum { EXPLAIN_SEEDS = 6 };

/* A change makes one part of the machine twice as fast, is a remedy that a user can apply, or takes
 * one origin of delay away. */
enum change_kind { CHANGE_PART, CHANGE_REMEDY, CHANGE_REMOVAL };

struct change {
    const char *what, *settings;
    const char
        *fitted_keys; /* The part's keys that were fitted or estimated, not given by the user. */
    enum change_kind kind;
    enum goal_outcome goal;
    double p99_ns, shortfall_ops, mean_saved_percent, memory_bytes;
    const char *cost; /* A sentence on what the remedy costs beyond those figures. */
    bool is_risky;    /* That cost is a risk to the data. */
    const char *removed_origin;
    size_t point;
    /* How many seeds it was run with, and the range over them of its p99 as a share of the given
     * one. */
    double seeds, lowest_ratio, highest_ratio;
    double iops, offline_s, write_amplification;
    double p99_held_inline_ns;
    double origin_ns[ORIGINS]; /* p99, divided by the origins' shares. */
};

struct explanation {
    struct slowness slowness;
    struct change given;
    struct change *changes; /* In order of p99, the lowest first. */
    size_t count;
    /* The p99 with both the best remedy and the best part's change. */
    double p99_with_both_ns;
    bool
        can_be_held_inline; /* The scheme is HIODS, which the scheme `inline` holds in that mode. */
};

/* Returns the part, or the remedy, that the answer names. It is NULL if none helps. */
const struct change *best_change(const struct explanation *explanation, enum change_kind kind,
                                 bool may_be_risky);
/* Says whether the answer would claim that the change helps or harms. */
bool change_is_claimed(const struct explanation *explanation, const struct change *change);
/* Says whether the part harms when it is faster, and the controller then chooses otherwise. */
bool part_may_mislead_controller(const struct explanation *explanation,
                                 const struct change *change);
struct prose explanation_answer(const struct explanation *explanation);

/* `validate` */

struct validation_outcome {
    bool counts_differ, is_calibrated;
    double live_runs, throughput_error_percent, latency_error_percent;
};

/* `outcome` is NULL if the validation did not finish. */
struct prose validation_answer(const struct validation_outcome *outcome);
