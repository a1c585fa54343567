#include "calibrate/job_fit.h"

#include "base/least_squares.h"
#include "config/json_file.h"
#include "config/profile_make.h"
#include "study/simulate.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

enum { JOB_RESIDUALS = 4 };

/* Where nothing depends on a job's length, a short one will do. */
#define SHORT_JOB_REQUESTS 3000.0

/* A stage weighs these figures beside the throughput. The time of a thread's stage counts for
 * little, since a live one includes the interrupts that fell in it. */
static const struct stage_rule {
    size_t iterations;
    bool is_short;
    double throughput, thread_time, tail, step;
} rules[JOB_KINDS] = {
    [JOB_ENGINE] = {12, true, 1, .thread_time = 0.1, .tail = 0.3},
    [JOB_SERVER] = {12, true, 1, .tail = 0.2},
    [JOB_FLUSH] = {8, false, .throughput = 1},
    [JOB_UNCACHED] = {8, false, 1, .tail = 0.2},
    [JOB_BACKGROUND] = {4, false, .step = 1},
    [JOB_LEVELDB] = {6, false, 1, .thread_time = 0.1},
    [JOB_THREADS] = {4, false, .throughput = 1},
};

void job_fit_add(struct job_fit *fit, const char *key, double value)
{
    assert(fit->count < MOST_FITTED_KEYS);
    fit->keys[fit->count] = key;
    fit->values[fit->count++] = value;
}

void job_fit_hold(struct job_fit *fit)
{
    fit->first_free = fit->count;
}

double job_fit_value(const struct job_fit *fit, const char *key)
{
    for (size_t at = 0; at < fit->count; at++)
        if (strcmp(fit->keys[at], key) == 0)
            return fit->values[at];
    return NAN;
}

const struct reading *job_fit_reading(const struct job_fit *fit, const char *job)
{
    size_t at = 0;
    while (strcmp(fit->measured->list[at].name, job) != 0)
        at++;
    return &fit->measured->jobs[at];
}

static bool simulate_job(void *context, size_t at, const struct run_control *control,
                         struct error *error)
{
    struct job_fit *fit = context;
    size_t number = fit->jobs[at];
    const struct job *job = &fit->measured->list[number];
    const struct reading *live = &fit->measured->jobs[number];
    struct config *config =
        job_config(job, fit->bytes,
                   (struct job_length){live->seconds, rules[job->kind].is_short ? SHORT_JOB_REQUESTS
                                                                                : live->requests},
                   error);
    bool ok = config && config_load_text(config, fit->choices, job->name, error) &&
              config_set(config, "results.blame", "false", error);
    for (size_t key = 0; ok && key < fit->count; key++)
        ok = config_set_nearest(config, fit->keys[key], fit->values[key], error);
    struct result *result =
        ok ? simulate_workload(config, &(struct workload){0}, control, error) : NULL;
    ok = result && result_is_done(result, error);
    if (ok)
        fit->simulated[number] = reading_of(result);
    result_destroy(result);
    config_destroy(config);
    return ok;
}

/* A figure that either side lacks counts for nothing. */
static double residual(double weight, double simulated, double measured)
{
    return weight > 0 && simulated > 0 && measured > 0 ? weight * log(simulated / measured) : 0;
}

static bool residuals_at(void *context, const double *parameters, double *residuals,
                         struct error *error)
{
    struct job_fit *fit = context;
    memmove(&fit->values[fit->first_free], parameters,
            (fit->count - fit->first_free) * sizeof *parameters);
    if (!pool_run(fit->job_count, simulate_job, fit, fit->control, error))
        return false;
    for (size_t at = 0; at < fit->job_count; at++, residuals += JOB_RESIDUALS) {
        enum job_kind kind = fit->measured->list[fit->jobs[at]].kind;
        const struct stage_rule *rule = &rules[kind];
        const struct reading *live = &fit->measured->jobs[fit->jobs[at]],
                             *model = &fit->simulated[fit->jobs[at]];
        residuals[0] = residual(rule->throughput, model->iops, live->iops);
        residuals[1] = kind == JOB_LEVELDB
                           ? residual(rule->thread_time, model->metadata_ns, live->metadata_ns)
                           : residual(rule->thread_time, model->cpu_ns, live->cpu_ns);
        /* In a closed loop the mean latency follows from the throughput, so this is p99 over the
         * mean. */
        residuals[2] = residual(rule->tail, model->p99_ns * model->iops, live->p99_ns * live->iops);
        residuals[3] = residual(rule->step, model->step_ns, live->step_ns);
    }
    return true;
}

bool job_fit_stage(struct job_fit *fit, enum job_kind kind, struct error *error)
{
    size_t count = fit->count - fit->first_free;
    double priors[MOST_PARAMETERS], fitted[MOST_PARAMETERS],
        residuals[MOST_JOBS * JOB_RESIDUALS] = {0};
    memcpy(priors, &fit->values[fit->first_free], count * sizeof *priors);
    memcpy(fitted, priors, count * sizeof *priors);
    fit->job_count = 0;
    for (size_t at = 0; fit->measured->list[at].name; at++)
        if (fit->measured->list[at].kind == kind)
            fit->jobs[fit->job_count++] = at;
    struct least_squares problem = {count,  fit->job_count * JOB_RESIDUALS, residuals_at, fit,
                                    priors, rules[kind].iterations};
    bool ok = (count == 0 || least_squares_fit(&problem, fitted, error)) &&
              residuals_at(fit, fitted, residuals, error);
    job_fit_hold(fit);
    fit->misfit = 0;
    for (size_t at = 0; ok && at < problem.residual_count; at++)
        fit->misfit += fabs(residuals[at]);
    return ok;
}

static json_t *notes_of(const struct job_fit *fit, const json_t *identity)
{
    const struct measurements *measured = fit->measured;
    json_t *rows = json_array();
    double errors[MOST_JOBS];
    size_t count = 0;
    for (; measured->list[count].name; count++) {
        const struct reading *live = &measured->jobs[count], *model = &fit->simulated[count];
        double error = 100 * (model->iops / live->iops - 1);
        errors[count] = fabs(error);
        json_array_append_new(
            rows, json_pack("{ss sf sf sf sf so}", "job", measured->list[count].name,
                            "measured_iops", round(live->iops), "spread_percent",
                            round(100 * measured->spread[count]), "fitted_iops", round(model->iops),
                            "error_percent", round(error * 10) / 10, "p99_error_percent",
                            json_number_or_null(round(100 * (model->p99_ns / live->p99_ns - 1)))));
    }
    double worst = gsl_stats_max(errors, 1, count);
    return json_pack("{ss sO sf sf so}", "fitted_by", "hiods-sim calibrate", "device", identity,
                     "median_error_percent", round_to_digits(gsl_stats_median(errors, 1, count), 2),
                     "worst_error_percent", round_to_digits(worst, 2), "jobs", rows);
}

json_t *job_fit_profile(const struct job_fit *fit, const json_t *identity, struct error *error)
{
    struct config *scratch =
        job_config(fit->measured->list, fit->bytes, (struct job_length){1, 1}, error);
    json_t *profile = scratch ? profile_make(scratch, fit->keys, fit->values, fit->count,
                                             notes_of(fit, identity), error)
                              : NULL;
    json_t *choices = json_loads(fit->choices, 0, NULL);
    json_object_update_recursive(profile, choices);
    json_decref(choices);
    config_destroy(scratch);
    return profile;
}
