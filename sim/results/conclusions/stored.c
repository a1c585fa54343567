#include "results/conclusions/stored.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "results/result.h"

#include <stdlib.h>
#include <string.h>

static bool is_true(const json_t *row, const char *column)
{
    return number_at(row, column) > 0;
}

static enum goal_outcome goal_of(const json_t *row)
{
    return isnan(number_at(row, "goal_met")) ? GOAL_NONE
           : is_true(row, "goal_met")        ? GOAL_MET
                                             : GOAL_MISSED;
}

/* Returns ORIGINS for a key that this version does not know. */
static enum origin origin_of(const json_t *item)
{
    enum origin origin = 0;
    while (origin < ORIGINS && !(text_at(item, "origin") &&
                                 strcmp(origin_names[origin].key, text_at(item, "origin")) == 0))
        origin++;
    return origin;
}

struct slowness slowness_of(const json_t *run, const json_t *tail)
{
    double flush_us = number_at(run, "flush_latency_p99_us");
    bool flushes_lag =
        goal_of(run) == GOAL_MISSED && flush_us > 10 * number_at(run, "latency_p99_us");
    struct slowness slowness = {
        .other_tenants_share = number_at(tail, "other_tenants_share"),
        .worst_s = number_at(tail, "worst_s"),
        .worst_latency_s = number_at(tail, "worst_latency_s"),
        .episode_s = number_at(tail, "episode_s"),
        .episode_bytes = number_at(tail, "episode_bytes"),
        .episode_requests = number_at(tail, "episode_requests"),
        .far_slower_flush_ns = flushes_lag ? 1e3 * flush_us : 0,
    };
    const json_t *origins = json_object_get(tail, "origins");
    for (size_t at = 0;
         at < json_array_size(origins) && slowness.origin_count < COUNT_OF(slowness.origins);
         at++) {
        const json_t *item = json_array_get(origins, at);
        if (origin_of(item) < ORIGINS)
            slowness.origins[slowness.origin_count++] =
                (struct named_share){origin_names[origin_of(item)].key, number_at(item, "share")};
    }
    return slowness;
}

static json_t *tail_of(const json_t *row)
{
    return json_loads(text_at(row, "tail"), 0, NULL);
}

static struct change change_of(const json_t *row)
{
    const char *kind = row ? text_at(row, "kind") : "";
    struct change change = {
        .what = text_at(row, "change"),
        .settings = text_at(row, "settings"),
        .fitted_keys = text_at(row, "fitted_keys"),
        .kind = strcmp(kind, "remedy") == 0    ? CHANGE_REMEDY
                : strcmp(kind, "removal") == 0 ? CHANGE_REMOVAL
                                               : CHANGE_PART,
        .goal = goal_of(row),
        .p99_ns = number_at(row, "latency_p99_us") * 1e3,
        .shortfall_ops = number_at(row, "shortfall_ops"),
        .mean_saved_percent = number_at(row, "mean_saved_percent"),
        .memory_bytes = number_at(row, "metadata_memory_mib") * MIB,
        .cost = text_at(row, "cost"),
        .is_risky = is_true(row, "is_risky"),
        .removed_origin = text_at(row, "removed_origin"),
        .point = (size_t)json_integer_value(json_object_get(row, "point")),
        .seeds = number_at(row, "seeds"),
        .lowest_ratio = number_at(row, "lowest_ratio"),
        .highest_ratio = number_at(row, "highest_ratio"),
        .iops = number_at(row, "iops"),
        .write_amplification = number_at(row, "end_to_end_write_amplification"),
        .offline_s = number_at(row, "offline_seconds"),
        .p99_held_inline_ns = number_at(row, "p99_held_inline_us") * 1e3,
    };
    json_t *tail = tail_of(row), *origins = json_object_get(tail, "origins");
    for (size_t at = 0; at < json_array_size(origins); at++)
        if (origin_of(json_array_get(origins, at)) < ORIGINS)
            change.origin_ns[origin_of(json_array_get(origins, at))] =
                change.p99_ns * number_at(json_array_get(origins, at), "share");
    json_decref(tail);
    return change;
}

/* The first row is the config as given, and the rest are in order of p99. */
struct explanation explanation_of(const json_t *facts, struct error *error)
{
    const json_t *given = json_array_get(facts, 0);
    if (number_at(given, "point") != 0)
        given = NULL;
    json_t *tail = tail_of(given);
    struct explanation explanation = {
        slowness_of(given, tail),
        change_of(given),
        memory_alloc(json_array_size(facts), sizeof(struct change), error),
        0,
        number_at(given, "p99_with_both_us") * 1e3,
        is_true(given, "can_be_held_inline")};
    for (size_t at = 1; explanation.changes && at < json_array_size(facts); at++)
        explanation.changes[explanation.count++] = change_of(json_array_get(facts, at));
    json_decref(tail);
    return explanation;
}

static struct prose conclude_explanation(const json_t *facts, struct error *error)
{
    struct explanation explanation = explanation_of(facts, error);
    struct prose answer = explanation_answer(&explanation);
    free(explanation.changes);
    return answer;
}

static struct compared_scheme compared_scheme_of(const json_t *row)
{
    return (struct compared_scheme){
        .name = text_at(row, "scheme"),
        .placement = text_at(row, "placement"),
        .missed_because = text_at(row, "missed_because"),
        .cause = {text_at(row, "origin"), number_at(row, "share")},
        .goal = goal_of(row),
        .is_plain = isnan(number_at(row, "metadata_memory_mib")),
        .within_budget = is_true(row, "within_budget"),
        .mean_saved_percent =
            number_at(row, is_true(row, "is_scan") ? "saved_percent" : "mean_saved_percent"),
        .points_behind = number_at(row, "points_behind"),
        .peak_bytes = number_at(row, "peak_mib") * MIB,
        .memory_bytes = number_at(row, "metadata_memory_mib") * MIB,
        .latency_mean_ns = number_at(row, "latency_mean_us") * 1e3,
        .p99_ns = number_at(row, "latency_p99_us") * 1e3,
    };
}

/* Also gives each row of the table of schemes its verdict. */
static struct prose conclude_comparison(const json_t *facts, json_t *table, struct error *error)
{
    const json_t *first = json_array_get(facts, 0);
    struct compared_scheme *schemes = memory_alloc(json_array_size(facts), sizeof *schemes, error);
    struct comparison comparison = {schemes,
                                    schemes ? json_array_size(facts) : 0,
                                    number_at(first, "plain_p99_ns"),
                                    number_at(first, "bound_ns"),
                                    is_true(first, "is_scan"),
                                    is_true(first, "shares_backend")};
    for (size_t at = 0; at < comparison.count; at++)
        schemes[at] = compared_scheme_of(json_array_get(facts, at));
    for (size_t at = 0; at < comparison.count; at++)
        json_object_set_new(json_array_get(table, at), "verdict",
                            json_text(comparison_verdict(&comparison, at).text));
    struct prose answer = comparison_answer(&comparison);
    free(schemes);
    return answer;
}

static struct coarse_pauses pauses_of(const json_t *row)
{
    return (struct coarse_pauses){number_at(row, "coarse_share"), number_at(row, "coarse_ns"),
                                  number_at(row, "overshoot_ns")};
}

static struct prose conclude_sweep(const json_t *row)
{
    struct flatness flatness = flatness_of(row);
    struct best_point best = {
        .flatness = &flatness,
        .setting = text_at(row, "setting"),
        .missed_because = text_at(row, "missed_because"),
        .run = number_at(row, "run"),
        .points = number_at(row, "points"),
        .points_meeting = number_at(row, "points_meeting"),
        .ties = number_at(row, "ties"),
        .met_share = number_at(row, "goal_met"),
        .saved_bytes = number_at(row, "mean_saved_gib") * GIB,
        .p99_ns = number_at(row, "latency_p99_us") * 1e3,
        .traces = number_at(row, "traces"),
        .repeats = number_at(row, "repeats"),
        .jitter_ns = number_at(row, "jitter_ns"),
        .draw_percent = number_at(row, "draw_percent"),
        .replays_trace = is_true(row, "replays_trace"),
        .pauses = pauses_of(row),
        .drained_bytes = number_at(row, "drain_saved_gib") * GIB,
        .final_saved_bytes = number_at(row, "space_saved_gib") * GIB,
        .shortfall_ops = number_at(row, "shortfall_ops"),
        .least_shortfall_ops = number_at(row, "least_shortfall_ops"),
        .repeats_are_alike = !is_true(row, "repeats_differ"),
        .fewest_requests = number_at(row, "fewest_requests"),
        .most_requests = number_at(row, "most_requests"),
    };
    const json_t *metrics = json_object_get(row, "metrics");
    for (size_t at = 0; !best.metric && at < json_array_size(metrics); at++) {
        const struct metric *metric =
            summary_metric(json_string_value(json_array_get(metrics, at)));
        best.figure = number_at(row, metric->key);
        best.metric = metric->better != NEITHER && !isnan(best.figure) ? metric : NULL;
    }
    return sweep_answer(row ? &best : NULL);
}

static struct prose conclude_tuning(const json_t *row)
{
    struct flatness flatness = flatness_of(row);
    struct tuning_outcome outcome = {
        .flatness = &flatness,
        .setting = text_at(row, "setting"),
        .missed_because = text_at(row, "missed_because"),
        .cause = {text_at(row, "origin"), number_at(row, "share")},
        .given_is_best = is_true(row, "given_is_best"),
        .is_allowed = is_true(row, "allowed"),
        .uses_thesis_controller = is_true(row, "uses_thesis_controller"),
        .given = {number_at(row, "given_gib_s"), number_at(row, "given_ops")},
        .best = {number_at(row, "best_gib_s"), number_at(row, "best_ops")},
        .foresight = {number_at(row, "estimate_gib_s"), number_at(row, "estimate_ops")},
        .pauses = pauses_of(row),
        .drained_bytes = number_at(row, "drain_saved_gib") * GIB,
        .final_saved_bytes = number_at(row, "space_saved_gib") * GIB,
    };
    return tuning_answer(row ? &outcome : NULL);
}

static struct prose conclude_validation(const json_t *row)
{
    struct validation_outcome outcome = {
        .counts_differ = is_true(row, "counts_differ"),
        .is_calibrated = is_true(row, "calibrated"),
        .live_runs = number_at(row, "live_runs"),
        .throughput_error_percent = number_at(row, "throughput_error"),
        .latency_error_percent = number_at(row, "latency_error"),
    };
    return validation_answer(row ? &outcome : NULL);
}

bool add_conclusions(const char *kind, json_t *digest, struct error *error)
{
    const json_t *facts = json_object_get(digest, "facts"), *first = json_array_get(facts, 0);
    if (!facts)
        return true;
    struct prose answer =
        strcmp(kind, "compare") == 0
            ? conclude_comparison(facts, json_object_get(digest, "schemes"), error)
        : strcmp(kind, "explain") == 0 ? conclude_explanation(facts, error)
        : strcmp(kind, "sweep") == 0   ? conclude_sweep(first)
        : strcmp(kind, "tune") == 0    ? conclude_tuning(first)
                                       : conclude_validation(first);
    json_object_del(digest, "facts");
    return !error->kind && (json_object_set_new(digest, "answer", json_text(answer.text)) == 0 ||
                            fail_memory(error));
}
