#include "results/conclusions/stored.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "results/conclusions/conclusions.h"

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

struct slowness slowness_of(const json_t *causes, const json_t *tail)
{
    struct slowness slowness = {
        .cause_count = min_u64(json_array_size(causes), COUNT_OF(slowness.causes)),
        .other_tenants_share = number_at(tail, "other_tenants_share"),
        .worst_s = number_at(tail, "worst_s"),
        .worst_latency_s = number_at(tail, "worst_latency_s"),
        .episode_s = number_at(tail, "episode_s"),
        .episode_bytes = number_at(tail, "episode_bytes"),
        .episode_requests = number_at(tail, "episode_requests"),
    };
    for (size_t at = 0; at < slowness.cause_count; at++)
        slowness.causes[at] = (struct named_share){text_at(json_array_get(causes, at), "cause"),
                                                   number_at(json_array_get(causes, at), "share")};
    const json_t *origins = json_object_get(tail, "origins");
    for (size_t at = json_array_size(origins); at-- > 0;) {
        const json_t *origin = json_array_get(origins, at);
        if (json_equal(json_object_get(origin, "cause"),
                       json_object_get(json_array_get(causes, 0), "cause")))
            slowness.origin =
                (struct named_share){text_at(origin, "origin"), number_at(origin, "share")};
    }
    return slowness;
}

static struct change change_of(const json_t *row)
{
    return (struct change){
        .what = text_at(row, "what"),
        .settings = text_at(row, "settings"),
        .fitted_keys = text_at(row, "fitted_keys"),
        .is_remedy = is_true(row, "is_remedy"),
        .goal = goal_of(row),
        .p99_ns = number_at(row, "latency_p99_us") * 1e3,
        .shortfall_ops = number_at(row, "shortfall_ops"),
        .mean_saved_percent = number_at(row, "mean_saved_percent"),
        .memory_bytes = number_at(row, "metadata_memory_mib") * MIB,
    };
}

/* The first row is the config as given, and the rest are in order of p99. */
static struct prose conclude_explanation(const json_t *facts, struct error *error)
{
    const json_t *given = json_array_get(facts, 0);
    if (number_at(given, "point") != 0)
        given = NULL;
    struct change *changes = memory_alloc(json_array_size(facts), sizeof *changes, error);
    json_t *causes = json_loads(text_at(given, "tail_causes"), 0, NULL),
           *tail = json_loads(text_at(given, "tail"), 0, NULL);
    struct explanation explanation = {slowness_of(causes, tail), change_of(given), changes, 0,
                                      number_at(given, "p99_with_both_us") * 1e3};
    for (size_t at = 1; changes && at < json_array_size(facts); at++)
        changes[explanation.count++] = change_of(json_array_get(facts, at));
    struct prose answer = explanation_answer(&explanation);
    json_decref(causes);
    json_decref(tail);
    free(changes);
    return answer;
}

static struct compared_scheme compared_scheme_of(const json_t *row)
{
    return (struct compared_scheme){
        .name = text_at(row, "scheme"),
        .placement = text_at(row, "placement"),
        .missed_because = text_at(row, "missed_because"),
        .cause = {text_at(row, "cause"), number_at(row, "share")},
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
    struct best_point best = {
        .idle_keys = text_at(row, "idle_keys"),
        .setting = text_at(row, "setting"),
        .missed_because = text_at(row, "missed_because"),
        .run = number_at(row, "run"),
        .points = number_at(row, "points"),
        .points_meeting = number_at(row, "points_meeting"),
        .ties = number_at(row, "ties"),
        .met_share = number_at(row, "met"),
        .saved_bytes = number_at(row, "saved") * GIB,
        .p99_ns = number_at(row, "p99") * 1e3,
        .traces = number_at(row, "traces"),
        .repeats = number_at(row, "repeats"),
        .jitter_ns = number_at(row, "jitter_ns"),
        .draw_percent = number_at(row, "draw_percent"),
        .replays_trace = is_true(row, "replays_trace"),
        .pauses = pauses_of(row),
    };
    return sweep_answer(row ? &best : NULL);
}

static struct prose conclude_tuning(const json_t *row)
{
    struct tuning_outcome outcome = {
        .idle_keys = text_at(row, "idle_keys"),
        .setting = text_at(row, "setting"),
        .missed_because = text_at(row, "missed_because"),
        .cause = {text_at(row, "cause"), number_at(row, "share")},
        .given_is_best = is_true(row, "given_is_best"),
        .is_allowed = is_true(row, "allowed"),
        .uses_thesis_controller = is_true(row, "uses_thesis_controller"),
        .given = {number_at(row, "given_gib_s"), number_at(row, "given_ops")},
        .best = {number_at(row, "best_gib_s"), number_at(row, "best_ops")},
        .foresight = {number_at(row, "estimate_gib_s"), number_at(row, "estimate_ops")},
        .pauses = pauses_of(row),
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
