#include "study/explain/explain.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "results/conclusions/conclusions.h"
#include "study/explain/changes.h"
#include "study/study.h"

#include <stdlib.h>
#include <string.h>

struct explaining {
    const struct workload *workload;
    struct study study;
    /* Each point has its own config and parameters, since jansson's counts are not atomic. */
    struct point {
        struct config *config;
        json_t *parameters;
        const json_t *settings;
        struct change outcome;
    } * points;
    size_t count, first; /* The pool's tasks count from point `first`. */
};

static bool add_point(struct explaining *explaining, const struct config *config,
                      const json_t *change, struct error *error)
{
    struct point *point = &explaining->points[explaining->count++];
    struct prose flags = {0};
    const char *key;
    json_t *text;
    point->settings = json_object_get(change, "settings");
    json_object_foreach ((json_t *)point->settings, key, text)
        say(&flags, "%s--set %s=%s", *flags.text ? " " : "", key, json_string_value(text));
    point->parameters = json_deep_copy(change);
    json_object_del(point->parameters, "settings");
    return (json_object_set_new(point->parameters, "set", json_string(flags.text)) == 0 ||
            fail_memory(error)) &&
           (point->config = config_copy(config, error)) &&
           config_set_all(point->config, point->settings, error);
}

static bool run_point(void *context, size_t at, const struct run_control *control,
                      struct error *error)
{
    struct explaining *explaining = context;
    struct point *point = &explaining->points[at += explaining->first];
    struct result *result = simulate_workload(point->config, explaining->workload, control, error);
    if (!result)
        return false;
    const struct summary *summary = &result->summary;
    point->outcome = (struct change){
        .is_remedy = strcmp(text_at(point->parameters, "kind"), "remedy") == 0,
        .goal = isnan(summary->goal_met) ? GOAL_NONE
                : summary->goal_met != 0 ? GOAL_MET
                                         : GOAL_MISSED,
        .p99_ns = result->status == STATUS_DONE ? 1e3 * summary->latency_p99_us : NAN,
        .mean_saved_percent =
            100 * (1 - summary->mean_physical_blocks / summary->mean_logical_blocks),
    };
    bool ok = study_store(&explaining->study, at, result, point->parameters, error) &&
              (at > 0 || result_is_done(result, error));
    result_destroy(result);
    return ok;
}

/* Returns the settings of the part, or the remedy, that the advice will name. It is NULL if none.
 */
static const json_t *best_settings(const struct explaining *explaining, bool is_remedy)
{
    const struct point *best = NULL;
    for (const struct point *point = explaining->points + 1;
         point < explaining->points + explaining->count; point++) {
        struct change pair[] = {best ? best->outcome : point->outcome, point->outcome};
        bool is_faster = pair[1].p99_ns < pair[0].p99_ns;
        struct change in_order[] = {pair[is_faster], pair[!is_faster]};
        const struct change *winner = best_change(
            &(struct explanation){.given = explaining->points->outcome, in_order, 2}, is_remedy);
        if (winner && (!best || winner == &in_order[!is_faster]))
            best = point;
    }
    return best ? best->settings : NULL;
}

static bool run_both(struct explaining *explaining, const struct config *config,
                     const struct pool_control *control, struct error *error)
{
    const json_t *part = best_settings(explaining, false),
                 *remedy = best_settings(explaining, true);
    if (!part || !remedy)
        return true;
    json_t *settings = json_deep_copy(part);
    json_object_update(settings, (json_t *)remedy);
    json_t *both = json_pack("{ss ss so}", "kind", "both", "change",
                             "the best remedy and the best part", "settings", settings);
    explaining->first = explaining->count;
    bool ok = add_point(explaining, config, both, error) &&
              pool_run(1, run_point, explaining, control, error);
    json_decref(both);
    return ok;
}

bool explanation_run(const struct config *config, const struct workload *workload,
                     const struct database *database, const struct pool_control *control,
                     int64_t *study_id)
{
    struct error *error = database->error;
    json_t *changes = changes_for(config, error);
    json_array_insert_new(changes, 0,
                          json_pack("{ss ss}", "kind", "given", "change", "(as given)"));
    struct explaining explaining = {
        workload,
        .points = memory_alloc(json_array_size(changes) + 1, sizeof *explaining.points, error)};
    for (size_t at = 0; !error->kind && at < json_array_size(changes); at++)
        add_point(&explaining, config, json_array_get(changes, at), error);
    bool ok = !error->kind &&
              study_begin(&explaining.study, database, "explain",
                          json_pack("{so so}", "inputs", workload_identity(workload, config),
                                    "config", config_resolved(config)),
                          STUDY_NEW) &&
              pool_run(explaining.count, run_point, &explaining, control, error) &&
              run_both(&explaining, config, control, error);
    *study_id = explaining.study.id;
    for (size_t at = 0; at < explaining.count; at++) {
        config_destroy(explaining.points[at].config);
        json_decref(explaining.points[at].parameters);
    }
    study_release(&explaining.study);
    free(explaining.points);
    json_decref(changes);
    return ok;
}
