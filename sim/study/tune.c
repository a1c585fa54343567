#include "study/tune.h"

#include "config/json_file.h"
#include "driver/control_setup.h"
#include "study/study.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multimin.h>
#include <stdlib.h>

enum { POINT_GIVEN, POINT_REFERENCE, FIRST_SEARCH_POINT };
enum { DIGITS = 3 };

#define FIRST_STEP 0.25
#define CLOSE_ENOUGH 0.005
/* Shortfall of 1% of the requests too many costs as much as all the unreclaimed space does. */
#define PENALTY 100.0
#define FAILED_COST 1e9

struct tuner {
    const struct tuning *tuning;
    struct study study;
    struct summary baselines[FIRST_SEARCH_POINT];
    double *starts;
};

struct search {
    struct tuner *tuner;
    size_t first_point, evaluations;
    const struct run_control *control;
    struct error *error;
};

/* Runs and stores the config, and takes it over. */
static struct result *try_config(struct tuner *tuner, struct config *config, size_t point,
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
    config_destroy(config);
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
    result_destroy(result);
    return ok;
}

static double cost_of(const struct tuner *tuner, const struct summary *summary)
{
    const struct summary *reference = &tuner->baselines[POINT_REFERENCE];
    double scale = fmax(reference->unreclaimed_gib_s, 1e-12);
    double excess = (summary->shortfall_ops - reference->shortfall_ops) / reference->requests;
    return summary->unreclaimed_gib_s / scale +
           PENALTY * fmax(0, excess - tuner->tuning->allowance);
}

/* The simplex moves freely, and is folded back into the box at its walls. */
static double fold(double position)
{
    return fabs(position - 2 * round(position / 2));
}

static double evaluate(const gsl_vector *x, void *context)
{
    struct search *search = context;
    const struct tuning *tuning = search->tuner->tuning;
    if (search->error->kind || search->evaluations == tuning->evaluations)
        return FAILED_COST;
    struct config *config = config_copy(tuning->config, search->error);
    if (!config)
        return FAILED_COST;
    for (size_t at = 0; at < tuning->axes->count; at++)
        axis_apply(&tuning->axes->all[at], fold(gsl_vector_get(x, at)), DIGITS, config,
                   search->error);

    const struct run_control *whole = search->control;
    struct result *result = try_config(
        search->tuner, config, search->first_point + search->evaluations++,
        &(struct run_control){.check = whole->check, .stop = whole->stop}, search->error);
    whole->progress(whole->context, (double)search->evaluations / (double)tuning->evaluations);
    double cost = result && result->status == STATUS_DONE ? cost_of(search->tuner, &result->summary)
                                                          : FAILED_COST;
    if (result && result->status == STATUS_INTERRUPTED)
        result_is_done(result, search->error);
    result_destroy(result);
    return isfinite(cost) ? cost : FAILED_COST;
}

static bool search_from(void *context, size_t start, const struct run_control *control,
                        struct error *error)
{
    struct tuner *tuner = context;
    const struct tuning *tuning = tuner->tuning;
    size_t count = tuning->axes->count;
    struct search search = {tuner, FIRST_SEARCH_POINT + start * tuning->evaluations, 0, control,
                            error};
    gsl_multimin_function function = {evaluate, count, &search};
    gsl_multimin_fminimizer *simplex =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, count);
    if (!simplex)
        return fail_memory(error);

    double *position = &tuner->starts[start * count], steps[MOST_AXES];
    for (size_t at = 0; at < count; at++)
        steps[at] = position[at] < 0.5 ? FIRST_STEP : -FIRST_STEP;
    gsl_vector_view x = gsl_vector_view_array(position, count);
    gsl_vector_view step = gsl_vector_view_array(steps, count);
    int status = gsl_multimin_fminimizer_set(simplex, &function, &x.vector, &step.vector);
    while (status == GSL_SUCCESS && !error->kind && search.evaluations < tuning->evaluations &&
           gsl_multimin_fminimizer_size(simplex) > CLOSE_ENOUGH)
        status = gsl_multimin_fminimizer_iterate(simplex);
    gsl_multimin_fminimizer_free(simplex);
    return !error->kind;
}

/* The first start is the config's own values. The rest are spread over the box. */
static bool choose_starts(struct tuner *tuner, struct error *error)
{
    const struct tuning *tuning = tuner->tuning;
    const struct axes *axes = tuning->axes;
    tuner->starts =
        latin_hypercube(tuning->starts, axes->count, config_general(tuning->config).seed, error);
    for (size_t at = 0; tuner->starts && at < axes->count; at++)
        tuner->starts[at] =
            axis_position_of(&axes->all[at], config_number(tuning->config, axes->all[at].key));
    return tuner->starts != NULL;
}

static bool can_be_tuned(const struct summary *given, struct error *error)
{
    if (isnan(given->shortfall_ops))
        return fail_input(error, "there is no goal to tune for; set controller.target_iops");
    return !isnan(given->unreclaimed_gib_s) ||
           fail_input(error, "the scheme has no background job, so no space is unreclaimed");
}

static struct config *best_config(const struct tuner *tuner)
{
    const struct database *database = &tuner->study.database;
    json_t *rows = sql_rows(database,
                            "SELECT key, value FROM tuning, json_each(tuning.parameters) "
                            "WHERE study_id = ? AND rank = 1 AND value IS NOT NULL",
                            json_pack("[I]", (json_int_t)tuner->study.id));
    struct config *config = rows ? config_copy(tuner->tuning->config, database->error) : NULL;
    for (size_t at = 0; config && at < json_array_size(rows); at++)
        config_set_nearest(config, text_at(json_array_get(rows, at), "key"),
                           number_at(json_array_get(rows, at), "value"), database->error);
    json_decref(rows);
    return config;
}

struct config *tuning_run(const struct tuning *tuning, const struct database *database,
                          const struct pool_control *control, int64_t *study_id)
{
    struct error *error = database->error;
    struct tuner tuner = {.tuning = tuning};
    struct pool_control quiet = *control;
    quiet.run.progress = NULL;
    json_t *spec =
        json_pack("{so sI sI sf so}", "vary", axes_describe(tuning->axes), "starts",
                  (json_int_t)tuning->starts, "evaluations", (json_int_t)tuning->evaluations,
                  "allowance", tuning->allowance, "config", config_resolved(tuning->config));
    bool ok = study_begin(&tuner.study, database, "tune", spec, false) &&
              pool_run(FIRST_SEARCH_POINT, run_baseline, &tuner, &quiet, error) &&
              can_be_tuned(&tuner.baselines[POINT_GIVEN], error) && choose_starts(&tuner, error) &&
              pool_run(tuning->starts, search_from, &tuner, control, error);
    free(tuner.starts);
    *study_id = tuner.study.id;
    return ok ? best_config(&tuner) : NULL;
}
