#include "study/sweep.h"

#include "base/memory.h"
#include "dedup/scheme.h"
#include "study/draws.h"
#include "study/study.h"

#include <stdlib.h>
#include <string.h>

enum { DIGITS = 9, SAMPLE_DIGITS = 4 };

struct sweeping {
    const struct sweep *sweep;
    struct study study;
    double *sampled; /* the Latin hypercube, or NULL */
    size_t *missing; /* the points to run */
};

static double point_count(const struct sweep *sweep)
{
    double combinations = sweep->samples ? (double)sweep->samples : 1;
    for (size_t at = 0; !sweep->samples && at < sweep->axes->count; at++)
        combinations *= (double)sweep->axes->all[at].count;
    return combinations * (double)sweep->repeats;
}

bool sweep_level_requests(struct config *config, const struct axes *axes, struct error *error)
{
    struct config *point = config_copy(config, error);
    bool joins = false;
    for (const struct axis *axis = axes->all; point && axis < axes->all + axes->count; axis++)
        for (size_t at = 0; strcmp(axis->key, "scheme") == 0 && at < axis->count; at++)
            joins |= axis_apply(axis, axis_grid_position(axis, at), DIGITS, point, error) &&
                     scheme_type_of(point)->unit == UNIT_WHOLE_REQUEST;
    config_destroy(point);
    return !error->kind && (!joins || workload_choose_joining(config, true, error));
}

bool sweep_check(const struct sweep *sweep, struct error *error)
{
    for (size_t at = 0; !sweep->samples && at < sweep->axes->count; at++)
        if (sweep->axes->all[at].count == 0)
            return fail_input(error, "%s: a grid needs LO:HI:COUNT", sweep->axes->all[at].key);
    return point_count(sweep) <= MOST_POINTS ||
           fail_input(error, "the sweep has %.0f points, and the limit is %d; try --lhs N",
                      point_count(sweep), MOST_POINTS);
}

/* In a grid the last axis changes fastest. `trace` is set to the number of the point's trace. */
static bool set_combination(const struct sweeping *sweeping, size_t combination,
                            struct config *config, size_t *trace, struct error *error)
{
    const struct axes *axes = sweeping->sweep->axes;
    double grid[MOST_AXES];
    for (size_t at = axes->count, rest = combination; !sweeping->sampled && at-- > 0;) {
        grid[at] = axis_grid_position(&axes->all[at], rest % axes->all[at].count);
        rest /= axes->all[at].count;
    }
    const double *positions =
        sweeping->sampled ? &sweeping->sampled[combination * axes->count] : grid;
    const struct axis *traces = axes_traces(axes);
    *trace = traces ? axis_index_at(traces, positions[traces - axes->all]) : 0;
    for (size_t at = 0; at < axes->count; at++)
        if (!axis_apply(&axes->all[at], positions[at], sweeping->sampled ? SAMPLE_DIGITS : DIGITS,
                        config, error))
            return false;
    return true;
}

/* Makes a copy of the sweep's config into the point's. */
static bool set_point(const struct sweeping *sweeping, size_t point, struct config *config,
                      size_t *trace, json_t **parameters, struct error *error)
{
    const struct sweep *sweep = sweeping->sweep;
    bool valid = set_combination(sweeping, point / sweep->repeats, config, trace, error);
    *parameters = axes_values(sweep->axes, config);
    if (axes_traces(sweep->axes))
        json_object_set(*parameters, TRACE_AXIS,
                        json_array_get(axes_traces(sweep->axes)->values, *trace));
    double seed = (double)config_general(config).seed + (double)(point % sweep->repeats);
    return valid && config_set_number(config, "seed", seed, error) &&
           (sweep->draw_percent == 0 || draw_hardware(config, sweep->draw_percent, error)) &&
           (!sweep->adjust || sweep->adjust(config, error));
}

static bool run_point(void *context, size_t at, const struct run_control *control,
                      struct error *error)
{
    struct sweeping *sweeping = context;
    const struct sweep *sweep = sweeping->sweep;
    size_t point = sweeping->missing[at];
    struct config *config = config_copy(sweep->config, error);
    if (!config)
        return false;
    struct error invalid = {0};
    json_t *parameters;
    size_t trace;
    bool valid = set_point(sweeping, point, config, &trace, &parameters, &invalid);
    struct result *result = valid
                                ? simulate_workload(config, &sweep->workload[trace], control, error)
                                : result_create(config, error);
    if (result && !valid)
        result_fail(result, &invalid);
    bool ok = result && study_store(&sweeping->study, point, result, parameters, error);
    result_destroy(result);
    json_decref(parameters);
    config_destroy(config);
    return ok;
}

/* Lists this shard's points that are not stored, and counts those that are. */
static bool take_stock(struct sweeping *sweeping, struct sweep_outcome *outcome)
{
    const struct sweep *sweep = sweeping->sweep;
    const struct database *database = &sweeping->study.database;
    sqlite3_stmt *stored =
        sql_prepare(database, "SELECT status != 'done' FROM runs WHERE study_id = ? AND point = ?",
                    json_pack("[I]", (json_int_t)sweeping->study.id));
    *outcome = (struct sweep_outcome){.study_id = sweeping->study.id};
    bool ok = stored && sql_script(database, "BEGIN");
    for (size_t point = sweep->shard % sweep->shards; ok && (double)point < point_count(sweep);
         point += sweep->shards) {
        sqlite3_bind_int64(stored, 2, (int64_t)point);
        int code = sqlite3_step(stored);
        if (code == SQLITE_ROW) {
            outcome->stored_before++;
            outcome->failed += (size_t)sqlite3_column_int(stored, 0);
        } else {
            sweeping->missing[outcome->points - outcome->stored_before] = point;
        }
        outcome->points++;
        ok = code == SQLITE_ROW || code == SQLITE_DONE || sql_fail(database);
        sqlite3_reset(stored);
    }
    sqlite3_finalize(stored);
    return sql_end(database, ok);
}

static json_t *inputs_of(const struct sweep *sweep)
{
    const struct axis *traces = axes_traces(sweep->axes);
    json_t *inputs = json_array();
    for (size_t at = 0; at < (traces ? traces->count : 1); at++) {
        json_t *identity = workload_identity(&sweep->workload[at], sweep->config);
        json_array_extend(inputs, identity);
        json_decref(identity);
    }
    return inputs;
}

bool sweep_run(const struct sweep *sweep, const struct database *database,
               const struct pool_control *control, struct sweep_outcome *outcome)
{
    struct error *error = database->error;
    struct sweeping sweeping = {
        .sweep = sweep, .missing = memory_alloc((size_t)point_count(sweep), sizeof(size_t), error)};
    if (sweep->samples)
        sweeping.sampled = latin_hypercube(sweep->samples, sweep->axes->count,
                                           config_general(sweep->config).seed, error);
    json_t *spec = json_pack("{sb sf so sI sI so so}", "checked", control->run.check, "budget",
                             (double)config_general(sweep->config).metadata_cache_bytes, "vary",
                             axes_describe(sweep->axes), "samples", (json_int_t)sweep->samples,
                             "repeats", (json_int_t)sweep->repeats, "inputs", inputs_of(sweep),
                             "config", config_resolved(sweep->config));
    json_object_update(spec, sweep->notes);
    if (sweep->draw_percent > 0)
        json_object_set_new(spec, "draw_percent", json_real(sweep->draw_percent));
    struct sweep_outcome after = {0};
    bool ok =
        study_begin(&sweeping.study, database, sweep->kind, spec,
                    sweep->rerun ? STUDY_RERUN : STUDY_RESUMED) &&
        !error->kind && take_stock(&sweeping, outcome) &&
        pool_run(outcome->points - outcome->stored_before, run_point, &sweeping, control, error) &&
        take_stock(&sweeping, &after);
    outcome->failed = after.failed;
    study_release(&sweeping.study);
    free(sweeping.sampled);
    free(sweeping.missing);
    return ok;
}
