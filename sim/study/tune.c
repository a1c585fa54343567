#include "study/tune.h"

#include "config/json_file.h"
#include "dedup/scheme.h"
#include "engine/control_setup.h"
#include "study/controllers/foresight.h"
#include "study/study.h"
#include "study/trial_log.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <stdlib.h>
#include <string.h>

enum { POINT_GIVEN, POINT_REFERENCE, FIRST_SEARCH_POINT };
enum { DIGITS = 3, EXACT_DIGITS = 9 };

#define FIRST_STEP 0.25
#define CLOSE_ENOUGH 0.005
/* Shortfall of 1% of the requests too many costs as much as all the unreclaimed space does. */
#define PENALTY 100.0
#define FAILED_COST 1e9

struct tuner {
    const struct tuning *tuning;
    struct study study;
    struct summary baselines[FIRST_SEARCH_POINT];
    double *starts, target_latency_us;
    struct trial_log log;
};

struct search {
    struct tuner *tuner;
    json_t *visited;  /* Its keys are the points that this search has come to. */
    size_t fruitless; /* This many steps in a row have told it nothing new. */
    double previous_cost;
    const struct run_control *control;
    struct error *error;
};

/* Runs the config and stores the result. */
static struct result *try_config(struct tuner *tuner, const struct config *config, size_t point,
                                 const struct run_control *control, struct error *error)
{
    const struct tuning *tuning = tuner->tuning;
    json_t *parameters = point == POINT_REFERENCE ? NULL : axes_values(tuning->axes, config);
    struct result *result = simulate_workload(config, tuning->workload, control, error);
    if (result && !study_store(&tuner->study, point, result, parameters, error)) {
        result_destroy(result);
        result = NULL;
    }
    json_decref(parameters);
    return result;
}

static bool run_baseline(void *context, size_t point, const struct run_control *control,
                         struct error *error)
{
    struct tuner *tuner = context;
    struct config *config = config_copy(tuner->tuning->config, error);
    if (!config)
        return false;
    const char *const *starving = controller_type_of(config)->starving_settings;
    for (; point == POINT_REFERENCE && starving && *starving; starving++)
        config_assign(config, *starving, error);
    struct result *result = try_config(tuner, config, point, control, error);
    bool ok = result && result_is_done(result, error);
    if (ok)
        tuner->baselines[point] = result->summary;
    config_destroy(config);
    result_destroy(result);
    return ok;
}

static double cost_of(const struct tuner *tuner, const struct summary *summary)
{
    const struct summary *reference = &tuner->baselines[POINT_REFERENCE];
    double scale = fmax(reference->unreclaimed_gib_s, 1e-12);
    double excess = (summary->shortfall_ops - reference->shortfall_ops) / reference->requests;
    double cost = summary->unreclaimed_gib_s / scale +
                  PENALTY * (fmax(0, excess - tuner->tuning->allowance) +
                             fmax(0, log(summary->latency_p99_us / tuner->target_latency_us)));
    return isfinite(cost) ? cost : FAILED_COST;
}

/* Returns a text that stands for the config's values along the axes. The caller frees it. */
static char *point_of(const struct tuner *tuner, const struct config *config)
{
    json_t *parameters = axes_values(tuner->tuning->axes, config);
    char *point = json_dumps(parameters, JSON_STYLE);
    json_decref(parameters);
    return point;
}

/* Returns the cost at these positions along the axes, which are run unless they have been. The
 * point is added to `visited`, unless that is NULL. */
static double cost_at(struct tuner *tuner, const double *positions, int digits, json_t *visited,
                      const struct run_control *control, struct error *error)
{
    const struct axes *axes = tuner->tuning->axes;
    struct config *config = config_copy(tuner->tuning->config, error);
    for (size_t at = 0; config && at < axes->count; at++)
        axis_apply(&axes->all[at], positions[at], digits, config, error);
    char *point = config ? point_of(tuner, config) : NULL;
    double cost = FAILED_COST;
    long number = point || fail_memory(error) ? trial_log_claim(&tuner->log, point, &cost) : -1;
    if (number >= 0) {
        struct result *result = try_config(
            tuner, config, POINT_REFERENCE + (size_t)number,
            &(struct run_control){.check = control->check, .stop = control->stop}, error);
        cost = result && result->status == STATUS_DONE ? cost_of(tuner, &result->summary)
                                                       : FAILED_COST;
        if (result && result->status == STATUS_INTERRUPTED)
            result_is_done(result, error);
        trial_log_report(&tuner->log, point, cost);
        result_destroy(result);
    }
    json_object_set_new(visited, point, json_true());
    free(point);
    config_destroy(config);
    return cost;
}

/* The simplex moves freely, and is folded back into the box at its walls. */
static double fold(double position)
{
    return fabs(position - 2 * round(position / 2));
}

/* A search also ends on a plateau, or when it only comes back to points that it has seen. */
static bool is_over(const struct search *search)
{
    const struct tuning *tuning = search->tuner->tuning;
    return search->error->kind || json_object_size(search->visited) >= tuning->evaluations ||
           search->fruitless >= 4 * (tuning->axes->count + 1);
}

static double evaluate(const gsl_vector *x, void *context)
{
    struct search *search = context;
    const struct run_control *control = search->control;
    if (is_over(search))
        return FAILED_COST;
    double positions[MOST_AXES] = {0};
    for (size_t at = 0; at < x->size; at++)
        positions[at] = fold(gsl_vector_get(x, at));
    size_t before = json_object_size(search->visited);
    double cost =
        cost_at(search->tuner, positions, DIGITS, search->visited, control, search->error);
    size_t visited = json_object_size(search->visited);
    search->fruitless =
        visited == before || cost == search->previous_cost ? search->fruitless + 1 : 0;
    search->previous_cost = cost;
    control->progress(control->context,
                      (double)visited / (double)search->tuner->tuning->evaluations);
    return cost;
}

/* Returns how many values a key has in its range, which is infinite unless it takes whole numbers.
 */
static double values_along(const struct axis *axis)
{
    if (axis->values)
        return (double)axis->count;
    return axis->option->type == HIODS_INTEGER ? fabs(axis->high - axis->low) + 1 : INFINITY;
}

static double values_in(const struct axes *axes)
{
    double count = 1;
    for (size_t at = 0; at < axes->count; at++)
        count *= values_along(&axes->all[at]);
    return count;
}

static bool try_combination(void *context, size_t combination, const struct run_control *control,
                            struct error *error)
{
    struct tuner *tuner = context;
    const struct axes *axes = tuner->tuning->axes;
    double positions[MOST_AXES] = {0};
    for (size_t at = 0; at < axes->count; at++) {
        const struct axis *axis = &axes->all[at];
        size_t count = (size_t)values_along(axis);
        positions[at] = axis->values ? axis_grid_position(axis, combination % count)
                                     : axis_position_of(axis, fmin(axis->low, axis->high) +
                                                                  (double)(combination % count));
        combination /= count;
    }
    cost_at(tuner, positions, EXACT_DIGITS, NULL, control, error);
    return !error->kind;
}

static bool search_from(void *context, size_t start, const struct run_control *control,
                        struct error *error)
{
    struct tuner *tuner = context;
    const struct tuning *tuning = tuner->tuning;
    size_t count = tuning->axes->count;
    struct search search = {tuner, .previous_cost = NAN, .control = control, .error = error};
    gsl_multimin_function function = {evaluate, count, &search};
    gsl_multimin_fminimizer *simplex =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, count);
    if (!simplex)
        return fail_memory(error);

    search.visited = json_object();
    double *position = &tuner->starts[start * count], steps[MOST_AXES];
    for (size_t at = 0; at < count; at++)
        steps[at] = (position[at] < 0.5 ? 1 : -1) *
                    fmax(FIRST_STEP, 1 / values_along(&tuning->axes->all[at]));
    gsl_vector_view x = gsl_vector_view_array(position, count);
    gsl_vector_view step = gsl_vector_view_array(steps, count);
    int status = gsl_multimin_fminimizer_set(simplex, &function, &x.vector, &step.vector);
    while (status == GSL_SUCCESS && !is_over(&search) &&
           gsl_multimin_fminimizer_size(simplex) > CLOSE_ENOUGH)
        status = gsl_multimin_fminimizer_iterate(simplex);
    gsl_multimin_fminimizer_free(simplex);
    json_decref(search.visited);
    return !error->kind;
}

static double given_position(const struct axis *axis, const struct config *config)
{
    if (!axis->values)
        return axis_position_of(axis, config_number(config, axis->key));
    double first = 0;
    option_parse(axis->option, json_string_value(json_array_get(axis->values, 0)), &first,
                 &(struct expectation){0});
    bool is_first = (first != 0) == json_is_true(config_value(config, axis->key));
    return axis_grid_position(axis, is_first ? 0 : axis->count - 1);
}

/* The first start is the config's own values. The rest are spread over the box. */
static bool choose_starts(struct tuner *tuner, struct error *error)
{
    const struct tuning *tuning = tuner->tuning;
    const struct axes *axes = tuning->axes;
    tuner->starts =
        latin_hypercube(tuning->starts, axes->count, config_general(tuning->config).seed, error);
    for (size_t at = 0; tuner->starts && at < axes->count; at++)
        tuner->starts[at] = given_position(&axes->all[at], tuning->config);
    return tuner->starts != NULL;
}

static bool can_be_tuned(const struct summary *given, struct error *error)
{
    if (isnan(given->goal_met))
        return fail_input(error, "there is no goal to tune for; set controller.target_iops or "
                                 "controller.target_latency");
    return !isnan(given->unreclaimed_gib_s) ||
           fail_input(error, "the scheme has no background job, so no space is unreclaimed");
}

static struct config *best_config(const struct tuner *tuner)
{
    const struct database *database = &tuner->study.database;
    json_t *rows = sql_rows(database,
                            "SELECT key, value, type FROM tuning, json_each(tuning.parameters) "
                            "WHERE study_id = ? AND rank = 1 AND value IS NOT NULL",
                            json_pack("[I]", (json_int_t)tuner->study.id));
    struct config *config = rows ? config_copy(tuner->tuning->config, database->error) : NULL;
    for (size_t at = 0; config && at < json_array_size(rows); at++) {
        const json_t *row = json_array_get(rows, at);
        const char *key = text_at(row, "key"), *type = text_at(row, "type");
        if (strcmp(type, "true") == 0 || strcmp(type, "false") == 0)
            config_set(config, key, type, database->error);
        else
            config_set_nearest(config, key, number_at(row, "value"), database->error);
    }
    json_decref(rows);
    return config;
}

/* A space of whole numbers that the runs can cover is tried in full. */
static bool explore(struct tuner *tuner, const struct pool_control *control, struct error *error)
{
    const struct tuning *tuning = tuner->tuning;
    char *given = point_of(tuner, tuning->config);
    if (!given)
        return fail_memory(error);
    trial_log_report(&tuner->log, given, cost_of(tuner, &tuner->baselines[POINT_GIVEN]));
    free(given);
    double count = values_in(tuning->axes);
    if (count <= (double)(tuning->starts * tuning->evaluations))
        return pool_run((size_t)count, try_combination, tuner, control, error);
    return choose_starts(tuner, error) &&
           pool_run(tuning->starts, search_from, tuner, control, error);
}

/* Which thread came to a point first must not show, so the points are numbered by their values. */
static bool renumber(const struct study *study)
{
    return sql_run(
        &study->database,
        "UPDATE runs SET point = 1 + sorted.place FROM (SELECT id, row_number() OVER (ORDER BY "
        "parameters) AS place "
        "FROM runs WHERE study_id = ? AND point > 1) AS sorted WHERE runs.id = sorted.id",
        json_pack("[I]", (json_int_t)study->id));
}

/* The estimate is of choosing between two modes, and so applies only to a scheme that has both.
 * Its key in the spec, `bound`, is released, and so keeps that name. */
static bool add_estimate(const struct tuner *tuner, const struct run_control *control,
                         struct error *error)
{
    const struct tuning *tuning = tuner->tuning;
    if (scheme_type_of(tuning->config)->timing != DEDUPS_AS_CONTROLLED)
        return true;
    struct foresight foresight;
    bool ok = foresight_find(&foresight, tuning->config, tuning->workload, control, error) &&
              sql_run(&tuner->study.database,
                      "UPDATE studies SET spec = json_set(spec, '$.bound', "
                      "json_object('shortfall_ops', ?, 'unreclaimed_gib_s', ?)) WHERE id = ?",
                      json_pack("[ffI]", foresight.shortfall_ops, foresight.unreclaimed_gib_s,
                                (json_int_t)tuner->study.id));
    foresight_release(&foresight);
    return ok;
}

struct config *tuning_run(const struct tuning *tuning, const struct database *database,
                          const struct pool_control *control, int64_t *study_id)
{
    struct error *error = database->error;
    int64_t bound_ns = controller_options_of(tuning->config).target_latency_ns;
    struct tuner tuner = {.tuning = tuning,
                          .target_latency_us = bound_ns == UNSET ? NAN : (double)bound_ns / 1e3};
    struct pool_control quiet = *control;
    quiet.run.progress = NULL;
    json_t *spec = json_pack("{so sI sI sf so so}", "vary", axes_describe(tuning->axes), "starts",
                             (json_int_t)tuning->starts, "evaluations",
                             (json_int_t)tuning->evaluations, "allowance", tuning->allowance,
                             "target_latency_us", json_number_or_null(tuner.target_latency_us),
                             "config", config_resolved(tuning->config));
    bool ok = study_begin(&tuner.study, database, "tune", spec, STUDY_NEW) &&
              trial_log_init(&tuner.log, error) &&
              pool_run(FIRST_SEARCH_POINT, run_baseline, &tuner, &quiet, error) &&
              can_be_tuned(&tuner.baselines[POINT_GIVEN], error) &&
              add_estimate(&tuner, &quiet.run, error) && explore(&tuner, control, error) &&
              renumber(&tuner.study);
    trial_log_release(&tuner.log);
    study_release(&tuner.study);
    free(tuner.starts);
    *study_id = tuner.study.id;
    return ok ? best_config(&tuner) : NULL;
}
