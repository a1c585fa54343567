#include "study/explain/explain.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "results/conclusions/stored.h"
#include "results/digest.h"
#include "study/explain/changes.h"
#include "study/study.h"

#include <stdlib.h>
#include <string.h>

/* An origin with at least this share of the slowest requests' time is taken away, as is the first.
 */
#define TESTED_SHARE 0.2

/* On a trace the seed may change nothing, so the further seeds also move arrivals by up to this
 * much. */
#define REPEAT_JITTER "100us"

/* Each point has its own config and parameters, since jansson's counts are not atomic. */
struct point {
    struct config *config;
    json_t *parameters, *settings;
};

struct explaining {
    const struct config *config;
    const struct workload *workload;
    const struct pool_control *control;
    struct study study;
    struct point *points;
    size_t count, capacity, run_count;
    double origin_shares[ORIGINS]; /* Those of the config as given. */
};

/* Takes over the change. */
static bool add_point(struct explaining *explaining, json_t *change)
{
    struct error *error = explaining->study.database.error;
    if (!(change || fail_memory(error)) ||
        !array_reserve(explaining->points, explaining->capacity, explaining->count + 1, error)) {
        json_decref(change);
        return false;
    }
    struct point *point = &explaining->points[explaining->count++];
    *point = (struct point){config_copy(explaining->config, error), json_deep_copy(change),
                            json_deep_copy(json_object_get(change, "settings"))};
    json_decref(change);
    struct prose flags = {0};
    const char *key;
    json_t *text;
    json_object_foreach (point->settings, key, text)
        say(&flags, "%s--set %s=%s", *flags.text ? " " : "", key, json_string_value(text));
    json_object_del(point->parameters, "settings");
    return (json_object_set_new(point->parameters, "set", json_string(flags.text)) == 0 ||
            fail_memory(error)) &&
           point->config && config_set_all(point->config, point->settings, error);
}

static bool run_point(void *context, size_t at, const struct run_control *control,
                      struct error *error)
{
    struct explaining *explaining = context;
    const struct point *point = &explaining->points[at += explaining->run_count];
    struct result *result = simulate_workload(point->config, explaining->workload, control, error);
    bool ok = result && study_store(&explaining->study, at, result, point->parameters, error) &&
              (at > 0 || result_is_done(result, error));
    for (size_t origin = 0; ok && at == 0 && origin < ORIGINS; origin++)
        explaining->origin_shares[origin] = result->tail.origin_share[origin];
    result_destroy(result);
    return ok;
}

/* Adds the changes, which it takes over, and runs them. */
static bool run_changes(struct explaining *explaining, json_t *changes)
{
    struct error *error = explaining->study.database.error;
    for (size_t at = 0; !error->kind && at < json_array_size(changes); at++)
        add_point(explaining, json_incref(json_array_get(changes, at)));
    json_decref(changes);
    bool ok = !error->kind && (explaining->count == explaining->run_count ||
                               pool_run(explaining->count - explaining->run_count, run_point,
                                        explaining, explaining->control, error));
    explaining->run_count = explaining->count;
    return ok;
}

static json_t *first_changes(const struct config *config)
{
    json_t *changes =
        json_pack("[{ss ss s{}}]", "kind", "given", "change", "(as given)", "settings");
    add_faster_parts(changes, config);
    add_remedies(changes, config);
    return changes;
}

static json_t *removals(const struct explaining *explaining)
{
    json_t *changes = json_array();
    double most = 0;
    for (enum origin origin = 0; origin < ORIGINS; origin++)
        most = fmax(most, explaining->origin_shares[origin]);
    for (enum origin origin = 0; most > 0 && origin < ORIGINS; origin++)
        if (explaining->origin_shares[origin] >= fmin(most, TESTED_SHARE))
            add_removal(changes, explaining->config, origin);
    return changes;
}

/* Adds a run of an earlier point with further settings, which it takes over. */
static void add_variant(json_t *changes, const struct explaining *explaining, const char *kind,
                        size_t of, json_t *further)
{
    const struct point *point = &explaining->points[of];
    json_t *settings = json_deep_copy(point->settings);
    json_object_update_new(settings, further);
    json_array_append_new(changes, json_pack("{ss ss sI so}", "kind", kind, "change",
                                             text_at(point->parameters, "change"), "of",
                                             (json_int_t)of, "settings", settings));
}

static void add_repeats(json_t *changes, const struct explaining *explaining, size_t of)
{
    const struct hiods_option *option =
        config_option(explaining->config, "seed", &(struct error){0});
    double seed = (double)config_general(explaining->config).seed;
    int step = seed + EXPLAIN_SEEDS > option->max ? -1 : 1;
    for (int further = 1; further < EXPLAIN_SEEDS; further++) {
        json_t *settings = json_pack(
            "{so ss*}", "seed", option_setting(option, seed + step * further), "replay.jitter",
            config_number(explaining->config, "replay.jitter") > 0 ? NULL : REPEAT_JITTER);
        add_variant(changes, explaining, "repeat", of, settings);
    }
}

static bool has_variant(const struct explaining *explaining, const char *kind, size_t of)
{
    for (const struct point *point = explaining->points;
         point < explaining->points + explaining->count; point++)
        if (number_at(point->parameters, "of") == (double)of &&
            strcmp(text_at(point->parameters, "kind"), kind) == 0)
            return true;
    return false;
}

/* Returns the runs that the answer's claims still lack. A variant needs its like of the config as
 * given. */
static json_t *missing_tests(const struct explaining *explaining,
                             const struct explanation *explanation)
{
    json_t *changes = json_array();
    for (const struct change *change = explanation->changes;
         change < explanation->changes + explanation->count; change++)
        if (change_is_claimed(explanation, change) &&
            !has_variant(explaining, "repeat", change->point))
            add_repeats(changes, explaining, change->point);
    if (json_array_size(changes) > 0) {
        if (!has_variant(explaining, "repeat", 0))
            add_repeats(changes, explaining, 0);
        return changes;
    }
    for (const struct change *change = explanation->changes;
         change < explanation->changes + explanation->count; change++)
        if (part_may_mislead_controller(explanation, change) &&
            !has_variant(explaining, "held_inline", change->point))
            add_variant(changes, explaining, "held_inline", change->point,
                        json_pack("{ss}", "scheme", "inline"));
    if (json_array_size(changes) > 0 && !has_variant(explaining, "held_inline", 0))
        add_variant(changes, explaining, "held_inline", 0, json_pack("{ss}", "scheme", "inline"));
    return changes;
}

static json_t *both_changes(const struct explaining *explaining,
                            const struct explanation *explanation)
{
    const struct change *part = best_change(explanation, CHANGE_PART, true),
                        *remedy = best_change(explanation, CHANGE_REMEDY, true);
    if (!part || !remedy)
        return NULL;
    json_t *settings = json_deep_copy(explaining->points[part->point].settings);
    json_object_update(settings, explaining->points[remedy->point].settings);
    return json_pack("[{ss ss so}]", "kind", "both", "change", "the best remedy and the best part",
                     "settings", settings);
}

/* The claims are drawn from the stored runs by the code that will word the answer. */
static bool test_claims(struct explaining *explaining)
{
    const struct database *database = &explaining->study.database;
    for (bool is_last = false; !is_last && !database->error->kind;) {
        json_t *facts = study_facts(database, explaining->study.id, "explain");
        struct explanation explanation = explanation_of(facts, database->error);
        json_t *changes = missing_tests(explaining, &explanation);
        if ((is_last = json_array_size(changes) == 0)) {
            json_decref(changes);
            changes = both_changes(explaining, &explanation);
        }
        run_changes(explaining, changes);
        free(explanation.changes);
        json_decref(facts);
    }
    return !database->error->kind;
}

bool explanation_run(const struct config *config, const struct workload *workload,
                     const struct database *database, const struct pool_control *control,
                     int64_t *study_id)
{
    struct explaining explaining = {config, workload, .control = control};
    json_t *spec = json_pack("{so so}", "inputs", workload_identity(workload, config), "config",
                             config_resolved(config));
    bool ok = study_begin(&explaining.study, database, "explain", spec, STUDY_NEW) &&
              run_changes(&explaining, first_changes(config)) &&
              run_changes(&explaining, removals(&explaining)) && test_claims(&explaining);
    *study_id = explaining.study.id;
    for (size_t at = 0; at < explaining.count; at++) {
        config_destroy(explaining.points[at].config);
        json_decref(explaining.points[at].parameters);
        json_decref(explaining.points[at].settings);
    }
    study_release(&explaining.study);
    free(explaining.points);
    return ok;
}
