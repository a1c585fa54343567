#include "study/flat/probe.h"

#include "base/memory.h"
#include "study/draws.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum base { AT_FIRST, AT_MIDDLE, AT_LAST, AS_GIVEN };
enum { DIGITS = 9 };

static size_t base_count(const struct prober *prober)
{
    return prober->study->is_tuning ? MOST_BASES : AS_GIVEN;
}

static double position_at(const struct axis *axis, enum base base)
{
    size_t last = axis->count - 1;
    if (axis->count == 0)
        return (double)base / 2;
    return axis_grid_position(axis, base == AT_FIRST ? 0 : base == AT_LAST ? last : last / 2);
}

/* A setting that the config refuses makes a trial that is never done. */
static bool make_point(const struct flat_study *study, const json_t *settings,
                       const enum base *bases, struct trial *trial)
{
    struct error refusal = {0};
    config_set_all(trial->config, settings, &refusal);
    for (size_t at = 0; at < study->axes->count; at++) {
        const struct axis *axis = &study->axes->all[at];
        if (bases[at] == AS_GIVEN)
            continue;
        axis_apply(axis, position_at(axis, bases[at]), DIGITS, trial->config, &refusal);
        if (axis == axes_traces(study->axes))
            trial->trace = axis_index_at(axis, position_at(axis, bases[at]));
    }
    return (study->draw_percent == 0 ||
            draw_hardware(trial->config, study->draw_percent, &refusal)) &&
           !refusal.kind;
}

static void trial_destroy(struct trial *trial)
{
    config_destroy(trial->config);
    json_decref(trial->identity);
    free(trial);
}

/* Returns the trial of a point, which run_new_trials runs unless it has been. It is NULL if there
 * is none. */
static const struct trial *trial_at(struct prober *prober, const json_t *settings,
                                    const enum base *bases)
{
    struct trial *trial = memory_alloc(1, sizeof *trial, prober->error);
    if (!trial)
        return NULL;
    if (!(trial->config = config_copy(prober->study->config, prober->error)) ||
        !make_point(prober->study, settings, bases, trial) ||
        !array_reserve(prober->trials, prober->capacity, prober->count + 1, prober->error)) {
        trial_destroy(trial);
        return NULL;
    }
    trial->identity = config_given(trial->config);
    for (size_t at = 0; at < prober->count; at++) {
        if (prober->trials[at]->trace == trial->trace &&
            json_equal(prober->trials[at]->identity, trial->identity)) {
            trial_destroy(trial);
            return prober->trials[at];
        }
    }
    return prober->trials[prober->count++] = trial;
}

static bool run_trial(void *context, size_t at, const struct run_control *control,
                      struct error *error)
{
    const struct prober *prober = context;
    struct trial *trial = prober->trials[prober->run_count + at];
    const struct workload *workload = &prober->study->workloads[trial->trace];
    struct result *result = simulate_workload(trial->config, workload, control, error);
    if (!result)
        return false;
    trial->is_done = result->status == STATUS_DONE;
    trial->run = (struct observed){trial->config,
                                   workload->traces.count > 0 ? TRACE_WORKLOAD : GENERATED_WORKLOAD,
                                   result->summary, result->pacing, result->work.is_open_loop};
    result_destroy(result);
    return true;
}

static void run_new_trials(struct prober *prober)
{
    if (!prober->error->kind && prober->count > prober->run_count)
        pool_run(prober->count - prober->run_count, run_trial, prober, prober->control,
                 prober->error);
    prober->run_count = prober->count;
}

size_t probe_bases(struct prober *prober, const json_t *settings,
                   const struct observed *runs[MOST_BASES])
{
    const struct trial *trials[MOST_BASES] = {0};
    enum base bases[MOST_AXES] = {0};
    for (enum base base = 0; base < base_count(prober); base++) {
        for (size_t at = 0; at < prober->study->axes->count; at++)
            bases[at] = !prober->is_idle[at]       ? base
                        : prober->study->is_tuning ? AS_GIVEN
                                                   : AT_FIRST;
        trials[base] = trial_at(prober, settings, bases);
    }
    run_new_trials(prober);
    size_t count = 0;
    for (size_t at = 0; at < MOST_BASES; at++)
        if (trials[at] && trials[at]->is_done)
            runs[count++] = &trials[at]->run;
    return count;
}

/* The costs that a controller trades come first, and keep the proof if their change is clear. */
static void compare_ends(const struct trial *const ends[2], struct proof *proof)
{
    static const char *const keys[] = {
        "shortfall_ops",        "unreclaimed_gib_s",     "latency_p99_us",     "latency_mean_us",
        "mean_physical_blocks", "device_blocks_written", "metadata_memory_mib"};
    if (!ends[0] || !ends[1] || !ends[0]->is_done || !ends[1]->is_done)
        return;
    for (size_t at = 0; at < COUNT_OF(keys) && proof->effect != EFFECT_CLEAR; at++) {
        const struct metric *metric = summary_metric(keys[at]);
        double first = metric_value(metric, &ends[0]->run.summary),
               last = metric_value(metric, &ends[1]->run.summary);
        double share = fabs(first - last) / fmax(first, last);
        bool is_memory = at + 1 == COUNT_OF(keys); /* A few bytes more are no effect. */
        if (share > fmax(proof->share, is_memory ? CLEAR_SHARE : 1e-9))
            *proof = (struct proof){
                share >= CLEAR_SHARE ? EFFECT_CLEAR : EFFECT_FAINT, share, metric, {first, last}};
    }
}

/* Runs both ends of each idle key whose effect is still below `enough`, with the other axes at
 * `bases`. */
static void probe_at(struct prober *prober, const json_t *settings, const enum base *bases,
                     enum effect enough, struct proof *proofs)
{
    const struct trial *ends[MOST_AXES][2] = {0};
    size_t axes = prober->study->axes->count;
    for (size_t key = 0; key < axes; key++) {
        enum base point[MOST_AXES];
        memcpy(point, bases, sizeof point);
        for (size_t end = 0; end < 2 && prober->is_idle[key] && proofs[key].effect < enough;
             end++) {
            point[key] = end ? AT_LAST : AT_FIRST;
            ends[key][end] = trial_at(prober, settings, point);
        }
    }
    run_new_trials(prober);
    for (size_t key = 0; key < axes; key++)
        compare_ends(ends[key], &proofs[key]);
}

void probe_keys(struct prober *prober, const json_t *settings, struct proof proofs[MOST_AXES])
{
    size_t axes = prober->study->axes->count;
    enum base bases[MOST_AXES] = {0};
    memset(proofs, 0, axes * sizeof *proofs);
    for (size_t turn = 0; turn < base_count(prober); turn++) {
        for (size_t at = 0; at < axes; at++) /* A tuning begins with the config as given. */
            bases[at] =
                (enum base)(prober->study->is_tuning ? (turn + AS_GIVEN) % MOST_BASES : turn);
        probe_at(prober, settings, bases, EFFECT_CLEAR, proofs);
    }
    /* Where some keys act, another may need one axis high and the rest low, as anti-windup needs a
     * high ki and a low limit on the delay. */
    bool some_act = false;
    for (size_t at = 0; at < axes; at++)
        some_act |= proofs[at].effect != EFFECT_NONE || !prober->is_idle[at];
    for (size_t high = 0; some_act && high < axes; high++) {
        for (size_t at = 0; at < axes; at++)
            bases[at] = at == high ? AT_LAST : AT_FIRST;
        probe_at(prober, settings, bases, EFFECT_FAINT, proofs);
    }
}

void prober_release(struct prober *prober)
{
    for (size_t at = 0; at < prober->count; at++)
        trial_destroy(prober->trials[at]);
    free(prober->trials);
}
