#include "calibrate/fio/fit.h"

#include "base/least_squares.h"
#include "base/memory.h"
#include "calibrate/fio/simulation.h"
#include "catalog/schema.h"
#include "config/json_file.h"
#include "config/profile_make.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

enum { SECTOR_BYTES = 4096 };
enum { RUN_RESIDUALS = 2, ITERATIONS = 10, ITERATIONS_PER_TRIAL = 4 };
#define P99_WEIGHT 0.3
#define CLEARLY_BETTER 0.8
/* A key is determined if halving it and doubling it each move some run's rate or p99 by this much.
 */
#define LEAST_EFFECT 0.02

/* The keys before `free_count` are fitted, and the rest are fixed. */
struct fit {
    const struct fio_results *results;
    const struct pool_control *control;
    const char *keys[MOST_PARAMETERS];
    double values[MOST_PARAMETERS];
    size_t count, free_count;
    struct fio_simulation simulated[MOST_FIO_RUNS];
    /* The stage that is under way covers this part of the progress, in about so many steps. */
    double progress, progress_end, progress_step;
};

static void add(struct fit *fit, const char *key, double value)
{
    fit->keys[fit->count] = key;
    fit->values[fit->count++] = value;
}

/* Returns the number of keys if this is none of them. */
static size_t index_of(const struct fit *fit, const char *key)
{
    size_t at = 0;
    while (at < fit->count && strcmp(fit->keys[at], key) != 0)
        at++;
    return at;
}

static bool simulate_run(void *context, size_t at, const struct run_control *control,
                         struct error *error)
{
    struct fit *fit = context;
    return fio_simulate(&fit->simulated[at], &fit->results->runs[at],
                        (struct fio_settings){fit->keys, fit->values, fit->count}, control, error);
}

/* The next stage takes this share of the progress that is left. */
static void begin_stage(struct fit *fit, double share, size_t evaluations)
{
    fit->progress = fit->progress_end;
    fit->progress_end += share * (1 - fit->progress_end);
    fit->progress_step = (fit->progress_end - fit->progress) / (double)evaluations;
}

static bool residuals_at(void *context, const double *parameters, double *residuals,
                         struct error *error)
{
    struct fit *fit = context;
    struct pool_control quiet = *fit->control;
    quiet.run.progress = NULL;
    memmove(fit->values, parameters, fit->free_count * sizeof *parameters);
    if (!pool_run(fit->results->count, simulate_run, fit, &quiet, error))
        return false;
    fit->progress = fmin(fit->progress + fit->progress_step, fit->progress_end);
    if (fit->control->run.progress)
        fit->control->run.progress(fit->control->run.context, fit->progress);
    for (size_t at = 0; at < fit->results->count; at++, residuals += RUN_RESIDUALS) {
        const struct fio_run *run = &fit->results->runs[at];
        residuals[0] = log(fit->simulated[at].latest.iops / fio_iops(run));
        residuals[1] = isnan(run->p99_ns)
                           ? 0
                           : P99_WEIGHT * log(fit->simulated[at].latest.p99_ns / run->p99_ns);
    }
    return true;
}

/* The extremes of the runs in one direction. */
struct extremes {
    double iops, bandwidth, host_ns;
    double large_bandwidth; /* The bandwidth of the requests that are longer than a sector. */
    double cycle_ns[2];     /* A request took at least this long, in sequence and at random. */
};

static struct extremes extremes_of(const struct fio_results *results, enum direction direction)
{
    struct extremes seen = {.host_ns = INFINITY, .cycle_ns = {INFINITY, INFINITY}};
    for (const struct fio_run *run = results->runs; run < results->runs + results->count; run++) {
        double iops = fio_iops(run);
        if (run->iops[direction] == 0)
            continue;
        seen.iops = fmax(seen.iops, iops);
        seen.bandwidth = fmax(seen.bandwidth, iops * (double)run->request_bytes);
        if (run->request_bytes > SECTOR_BYTES)
            seen.large_bandwidth = fmax(seen.large_bandwidth, iops * (double)run->request_bytes);
        seen.host_ns = fmin(seen.host_ns, fmin(1e9 * (double)run->jobs / iops,
                                               run->host_ns > 0 ? 1.5 * run->host_ns : 2e3));
        seen.cycle_ns[run->is_random] =
            fmin(seen.cycle_ns[run->is_random], 1e9 * (double)run->depth / iops);
    }
    return seen;
}

/* A limit starts above all that was seen, so that it binds only if a run shows it. */
static void add_priors(struct fit *fit)
{
    struct extremes reads = extremes_of(fit->results, READ),
                    writes = extremes_of(fit->results, WRITE);
    /* No one bandwidth fits a drive that moves more in single sectors than in long reads. */
    bool favours_sectors =
        reads.large_bandwidth > 0 && reads.bandwidth > 1.2 * reads.large_bandwidth;
    add(fit, "device.nvme.latency_spread", isfinite(reads.cycle_ns[true]) ? 0.15 : 0.04);
    add(fit, "cpu.block", 50);
    if (reads.iops > 0) {
        add(fit, "cpu.submit_read", reads.host_ns);
        add(fit, "device.nvme.read_iops", (favours_sectors ? 1.02 : 2) * reads.iops);
        add(fit, "device.nvme.read_bandwidth",
            favours_sectors ? reads.large_bandwidth
                            : (isfinite(reads.cycle_ns[false]) ? 1.05 : 1.6) * reads.bandwidth);
    }
    if (isfinite(reads.cycle_ns[false]))
        add(fit, "device.nvme.sequential_read_latency", 0.7 * reads.cycle_ns[false]);
    if (isfinite(reads.cycle_ns[true])) {
        add(fit, "device.nvme.read_latency", 0.6 * reads.cycle_ns[true]);
        add(fit, "device.nvme.page_read_latency", 1.5 * reads.cycle_ns[true]);
        add(fit, "device.nvme.read_overhead", 0.2 * reads.cycle_ns[true]);
    }
    if (writes.iops > 0) {
        add(fit, "cpu.submit_write", writes.host_ns);
        add(fit, "device.nvme.write_iops", 1.1 * writes.iops);
        add(fit, "device.nvme.write_bandwidth", 1.02 * writes.bandwidth);
        add(fit, "device.nvme.write_latency",
            0.8 * fmin(writes.cycle_ns[false], writes.cycle_ns[true]));
    }
    fit->free_count = fit->count;
    add(fit, "cpu.request", 0);
    add(fit, "device.nvme.tail_share", 0);
    add(fit, "device.nvme.units", 256);
    if (writes.iops > 0) /* A mean rate cannot show a cache that fills, so this one never does. */
        add(fit, "device.nvme.sustained_write", 2 * writes.bandwidth);
    if (favours_sectors)
        add(fit, "device.nvme.read_command_bytes", SECTOR_BYTES);
    if (isfinite(reads.cycle_ns[true]))
        add(fit, "device.nvme.dies", 16);
}

/* Goes on from the present values. Returns the sum of the squared residuals at the fit, or NaN on
 * an error. */
static double refine(struct fit *fit, const double *priors, size_t iterations,
                     double progress_share, struct error *error)
{
    double fitted[MOST_PARAMETERS], residuals[MOST_FIO_RUNS * RUN_RESIDUALS] = {0}, cost = 0;
    struct least_squares problem = {fit->free_count, fit->results->count * RUN_RESIDUALS,
                                    residuals_at,    fit,
                                    priors,          iterations};
    memcpy(fitted, fit->values, sizeof fitted);
    begin_stage(fit, progress_share, iterations * (fit->free_count + 2));
    if (!least_squares_fit(&problem, fitted, error) || !residuals_at(fit, fitted, residuals, error))
        return NAN;
    for (size_t at = 0; at < problem.residual_count; at++)
        cost += residuals[at] * residuals[at];
    return cost;
}

/* A limit that binds no run has no slope to follow. So the fit is also tried with the limit on
 * reads at the highest rate that was seen, and the better of the two goes on. Returns its cost. */
static double try_read_limit(struct fit *fit, double *priors, double cost, struct error *error)
{
    size_t key = index_of(fit, "device.nvme.read_iops");
    if (key == fit->count || error->kind)
        return cost;
    double before[MOST_PARAMETERS], prior = priors[key];
    memcpy(before, fit->values, sizeof before);
    fit->values[key] = priors[key] = 1.02 * extremes_of(fit->results, READ).iops;
    double bound_cost = refine(fit, priors, ITERATIONS_PER_TRIAL, 0.2, error);
    if (bound_cost < CLEARLY_BETTER * cost)
        return bound_cost;
    priors[key] = prior;
    memcpy(fit->values, before, sizeof before);
    return cost;
}

/* Dies are counted in whole numbers, so their number is searched and not fitted. The search walks
 * away from the usual number for as long as the fit improves. */
static bool fit_everything(struct fit *fit, struct error *error)
{
    static const double dies[] = {2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64, 96, 128, 256};
    enum { USUAL = 6 };
    double priors[MOST_PARAMETERS], best[MOST_PARAMETERS];
    memcpy(priors, fit->values, sizeof priors);
    double least = try_read_limit(fit, priors, refine(fit, priors, ITERATIONS, 0.3, error), error);
    memcpy(best, fit->values, sizeof best);
    for (int step = -1; step <= 1 && strcmp(fit->keys[fit->count - 1], "device.nvme.dies") == 0;
         step += 2) {
        if (step > 0 && best[fit->count - 1] < dies[USUAL])
            break;
        for (int at = USUAL + step; at >= 0 && at < (int)COUNT_OF(dies) && !error->kind;
             at += step) {
            memcpy(fit->values, best, sizeof best);
            fit->values[fit->count - 1] = dies[at];
            double cost = refine(fit, priors, ITERATIONS_PER_TRIAL, 0.2, error);
            if (!(cost < least))
                break;
            least = cost;
            memcpy(best, fit->values, sizeof best);
        }
    }
    memcpy(fit->values, best, sizeof best);
    return !error->kind;
}

static double effect_of(struct fit *fit, size_t key, double factor, const double *before,
                        struct error *error)
{
    double kept = fit->values[key], after[MOST_FIO_RUNS * RUN_RESIDUALS] = {0}, effect = 0;
    fit->values[key] *= factor;
    bool ok = residuals_at(fit, fit->values, after, error);
    for (size_t at = 0; ok && at < fit->results->count * RUN_RESIDUALS; at++)
        effect = fmax(effect, fabs(after[at] - before[at]) / (at % RUN_RESIDUALS ? P99_WEIGHT : 1));
    fit->values[key] = kept;
    return effect;
}

static json_t *undetermined_keys(struct fit *fit, struct error *error)
{
    static const char *const wanted[] = {"cpu.submit_read",
                                         "cpu.submit_write",
                                         "device.nvme.read_latency",
                                         "device.nvme.page_read_latency",
                                         "device.nvme.dies",
                                         "device.nvme.sequential_read_latency",
                                         "device.nvme.read_iops",
                                         "device.nvme.read_bandwidth",
                                         "device.nvme.write_latency",
                                         "device.nvme.write_iops",
                                         "device.nvme.write_bandwidth",
                                         "device.nvme.write_cache",
                                         "device.nvme.sustained_write",
                                         "device.nvme.flush_latency"};
    double before[MOST_FIO_RUNS * RUN_RESIDUALS] = {0};
    json_t *keys = json_array();
    begin_stage(fit, 1, 2 * fit->count);
    for (size_t at = 0;
         at < COUNT_OF(wanted) && (at > 0 || residuals_at(fit, fit->values, before, error)); at++) {
        size_t key = index_of(fit, wanted[at]);
        if (key == fit->count || fmin(effect_of(fit, key, 0.5, before, error),
                                      effect_of(fit, key, 2, before, error)) < LEAST_EFFECT)
            json_array_append_new(keys, json_string(wanted[at]));
    }
    residuals_at(fit, fit->values, before, error);
    return keys;
}

static double error_percent(double simulated, double measured)
{
    return round(1000 * (simulated / measured - 1)) / 10;
}

static json_t *notes_of(struct fit *fit, struct error *error)
{
    json_t *undetermined = undetermined_keys(fit, error), *rows = json_array();
    double errors[MOST_FIO_RUNS];
    size_t count = fit->results->count;
    for (size_t at = 0; at < count; at++) {
        const struct fio_run *run = &fit->results->runs[at];
        const struct fio_outcome *model = &fit->simulated[at].latest;
        errors[at] = fabs(error_percent(model->iops, fio_iops(run)));
        json_array_append_new(
            rows,
            json_pack("{so sf sf sf so}", "job", json_text(run->name), "measured_iops",
                      round(fio_iops(run)), "fitted_iops", round(model->iops), "error_percent",
                      error_percent(model->iops, fio_iops(run)), "p99_error_percent",
                      json_number_or_null(error_percent(model->p99_ns, run->p99_ns))));
    }
    double worst = gsl_stats_max(errors, 1, count);
    return json_pack("{ss sf sf so so}", "fitted_by", "hiods-sim calibrate --fio",
                     "median_error_percent", round_to_digits(gsl_stats_median(errors, 1, count), 2),
                     "worst_error_percent", worst, "undetermined", undetermined, "jobs", rows);
}

json_t *fio_fit(const struct fio_results *results, const struct pool_control *control,
                struct error *error)
{
    struct fit *fit = memory_alloc(1, sizeof *fit, error);
    struct config *scratch = fit ? config_create(full_schema, NULL, error) : NULL;
    json_t *profile = NULL;
    if (scratch) {
        fit->results = results;
        fit->control = control;
        add_priors(fit);
        json_t *notes = fit_everything(fit, error) ? notes_of(fit, error) : NULL;
        if (error->kind)
            json_decref(notes);
        else
            profile = profile_make(scratch, fit->keys, fit->values, fit->count, notes, error);
    }
    config_destroy(scratch);
    free(fit);
    return profile;
}
