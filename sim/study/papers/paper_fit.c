#include "study/papers/paper_fit.h"

#include "base/least_squares.h"
#include "base/memory.h"
#include "config/json_file.h"
#include "config/profile_make.h"
#include "study/simulate.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { ROUNDS = 2, ITERATIONS = 6, MOST_METRICS = 2 };

/* A table's first metric is the one that it is about. The second is often rounded coarsely. */
static const double metric_weights[MOST_METRICS] = {1, 0.5};

struct fit {
    const struct paper *paper;
    const json_t *spec, *overrides;
    struct pool_control control;
    const struct run_control *whole;
    size_t evaluations;

    size_t count;
    const char *keys[MOST_PARAMETERS];
    double priors[MOST_PARAMETERS];
    double *corrections;

    /* Of the evaluation that is under way. */
    const double *parameters;
    bool full_size;
    double *residuals;
};

static bool shrink(struct config *config, const json_t *miniature, struct error *error)
{
    const char *key;
    json_t *power;
    json_object_foreach (json_object_get(miniature, "powers"), key, power) {
        double value = config_number(config, key) *
                       pow(number_at(miniature, "factor"), json_number_value(power));
        if (!config_set_number(config, key, value, error))
            return false;
    }
    return true;
}

static struct config *config_at(const struct fit *fit, const struct trial *trial,
                                struct error *error)
{
    struct config *config = trial_config(trial, fit->overrides, error);
    bool ok = config && config_set(config, "hardware", "null", error);
    for (size_t at = 0; ok && at < fit->count; at++)
        ok = config_set_nearest(config, fit->keys[at], fit->parameters[at], error);
    if (ok && (fit->full_size || shrink(config, json_object_get(fit->spec, "miniature"), error)))
        return config;
    config_destroy(config);
    return NULL;
}

static bool run_row(void *context, size_t row, const struct run_control *control,
                    struct error *error)
{
    const struct fit *fit = context;
    const struct trial *trial = &fit->paper->trials[row];
    struct config *config = config_at(fit, trial, error);
    struct result *result =
        config ? simulate_workload(config, &(struct workload){0}, control, error) : NULL;
    bool ok = result && result_is_done(result, error);
    for (size_t at = 0; ok && at < MOST_METRICS; at++) {
        const char *key = trial_metric(trial, at);
        double ratio =
            key ? metric_value(summary_metric(key), &result->summary) / trial_published(trial, at)
                : 1;
        fit->residuals[row * MOST_METRICS + at] = metric_weights[at] * log(ratio);
    }
    result_destroy(result);
    config_destroy(config);
    return ok;
}

static size_t residual_count(const struct fit *fit)
{
    return fit->paper->trial_count * MOST_METRICS;
}

static bool run_rows(struct fit *fit, const double *parameters, bool full_size, double *residuals,
                     struct error *error)
{
    fit->parameters = parameters;
    fit->full_size = full_size;
    fit->residuals = residuals;
    double expected = (double)(ROUNDS * (ITERATIONS + 1) * (fit->count + 3));
    if (fit->whole->progress)
        fit->whole->progress(fit->whole->context, (double)fit->evaluations++ / expected);
    return pool_run(fit->paper->trial_count, run_row, fit, &fit->control, error);
}

static bool corrected_residuals(void *context, const double *parameters, double *residuals,
                                struct error *error)
{
    struct fit *fit = context;
    bool ok = run_rows(fit, parameters, false, residuals, error);
    for (size_t at = 0; ok && at < residual_count(fit); at++)
        residuals[at] += fit->corrections[at];
    return ok;
}

static bool correct(struct fit *fit, const double *parameters, struct error *error)
{
    double *miniature = memory_alloc(residual_count(fit), sizeof *miniature, error);
    bool ok = miniature && run_rows(fit, parameters, false, miniature, error) &&
              run_rows(fit, parameters, true, fit->corrections, error);
    for (size_t at = 0; ok && at < residual_count(fit); at++)
        fit->corrections[at] -= miniature[at];
    free(miniature);
    return ok;
}

static bool read_priors(struct fit *fit, struct config *config, struct error *error)
{
    const json_t *priors = json_object_get(fit->spec, "parameters");
    const char *key;
    json_t *text;
    if (!config_set_all(config, priors, error))
        return false;
    json_object_foreach ((json_t *)priors, key, text) {
        fit->keys[fit->count] = key;
        fit->priors[fit->count++] = config_number(config, key);
    }
    return true;
}

/* Returns the median error of each row's first metric. It overwrites the corrections. */
static double median_error_percent(struct fit *fit, const double *parameters, struct error *error)
{
    double *errors = fit->corrections;
    if (!run_rows(fit, parameters, true, errors, error))
        return NAN;
    for (size_t row = 0; row < fit->paper->trial_count; row++)
        errors[row] = 100 * fabs(expm1(errors[row * MOST_METRICS] / metric_weights[0]));
    return round_to_digits(gsl_stats_median(errors, 1, fit->paper->trial_count), 2);
}

static json_t *profile_of(struct fit *fit, const double *parameters, struct config *config,
                          struct error *error)
{
    double percent = median_error_percent(fit, parameters, error);
    if (error->kind)
        return NULL;
    json_t *notes = json_pack("{sf so sO}", "median_error_percent", percent, "fitted_by",
                              json_sprintf("hiods-sim reproduce %s --fit", fit->paper->name),
                              "fitted_to", json_object_get(fit->paper->document, "source"));
    return profile_make(config, fit->keys, parameters, fit->count, notes, error);
}

json_t *paper_fit(const struct paper *paper, const json_t *overrides,
                  const struct pool_control *control, struct error *error)
{
    struct fit fit = {.paper = paper,
                      .spec = json_object_get(paper->document, "fit"),
                      .overrides = overrides,
                      .control = {control->jobs, {.stop = control->run.stop}},
                      .whole = &control->run};
    if (!fit.spec) {
        error_set(error, ERROR_INPUT, "no parameters are fitted for %s", paper->name);
        return NULL;
    }
    fit.corrections = memory_alloc(residual_count(&fit), sizeof *fit.corrections, error);
    struct config *config = trial_config(&paper->trials[0], NULL, error);
    bool ok = fit.corrections && config && read_priors(&fit, config, error);

    double parameters[MOST_PARAMETERS];
    memcpy(parameters, fit.priors, sizeof parameters);
    struct least_squares problem = {fit.count, residual_count(&fit), corrected_residuals,
                                    &fit,      fit.priors,           ITERATIONS};
    for (int round = 0; ok && round < ROUNDS; round++)
        ok = correct(&fit, parameters, error) && least_squares_fit(&problem, parameters, error);

    json_t *profile = ok ? profile_of(&fit, parameters, config, error) : NULL;
    config_destroy(config);
    free(fit.corrections);
    return profile;
}
