#include "results/result.h"

#include "base/memory.h"
#include "config/json_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* clang-format off */
#define COUNT(record, name, better) {#name, offsetof(struct record, name), true, better}
#define REAL(record, name, better) {#name, offsetof(struct record, name), false, better}
/* clang-format on */

const struct metric summary_metrics[] = {
    COUNT(summary, requests, NEITHER),
    COUNT(summary, blocks_written, NEITHER),
    COUNT(summary, blocks_read, NEITHER),
    COUNT(summary, logical_blocks, NEITHER),
    COUNT(summary, physical_blocks, LOWER),
    COUNT(summary, peak_physical_blocks, LOWER),
    COUNT(summary, duplicate_blocks_inline, HIGHER),
    COUNT(summary, duplicate_blocks_offline, NEITHER),
    COUNT(summary, device_blocks_written, LOWER),
    REAL(summary, space_saved_gib, HIGHER),
    REAL(summary, dedup_ratio, HIGHER),
    COUNT(summary, blocks_trimmed, NEITHER),
    REAL(summary, removed_write_share, HIGHER),
    REAL(summary, read_amplification, LOWER),
    REAL(summary, metadata_memory_mib, LOWER),
    REAL(summary, sim_seconds, LOWER),
    REAL(summary, iops, HIGHER),
    REAL(summary, throughput_mib_s, HIGHER),
    REAL(summary, latency_mean_us, LOWER),
    REAL(summary, latency_p50_us, LOWER),
    REAL(summary, latency_p99_us, LOWER),
    REAL(summary, read_latency_mean_us, LOWER),
    REAL(summary, write_latency_mean_us, LOWER),
    REAL(summary, max_lag_s, LOWER),
    COUNT(summary, mode_switches, NEITHER),
    COUNT(summary, peak_dirty_blocks, LOWER),
    COUNT(summary, goal_met, HIGHER),
    REAL(summary, under_goal_share, LOWER),
    REAL(summary, shortfall_ops, LOWER),
    REAL(summary, settling_s, LOWER),
    REAL(summary, overshoot, LOWER),
    REAL(summary, unreclaimed_gib_s, LOWER),
    COUNT(summary, cache_hit_blocks, HIGHER),
    COUNT(summary, cache_absorbed_blocks, HIGHER),
    COUNT(summary, flushes, NEITHER),
    REAL(summary, flush_latency_mean_us, LOWER),
    REAL(summary, flush_latency_p99_us, LOWER),
    REAL(summary, mean_physical_blocks, LOWER),
    REAL(summary, mean_logical_blocks, NEITHER),
    COUNT(summary, blocks_written_inline, NEITHER),
    COUNT(summary, blocks_written_offline, NEITHER),
    REAL(summary, offline_seconds, NEITHER),
    COUNT(summary, per_write_mode_changes, NEITHER),
    REAL(summary, flash_write_amplification, LOWER),
    REAL(summary, end_to_end_write_amplification, LOWER),
    COUNT(summary, table_entries, NEITHER),
    REAL(summary, latency_p999_us, LOWER),
    REAL(summary, read_latency_p99_us, LOWER),
    REAL(summary, read_latency_p999_us, LOWER),
    REAL(summary, write_latency_p99_us, LOWER),
    REAL(summary, write_latency_p999_us, LOWER),
    REAL(summary, fairness_index, HIGHER),
    REAL(summary, drain_saved_gib, NEITHER),
    {0},
};

const struct metric sample_metrics[] = {
    REAL(sample, t_s, NEITHER),
    REAL(sample, dt_s, NEITHER),
    REAL(sample, iops, NEITHER),
    REAL(sample, target_iops, NEITHER),
    REAL(sample, engine_iops, NEITHER),
    REAL(sample, background_iops, NEITHER),
    COUNT(sample, delay_ns, NEITHER),
    COUNT(sample, dirty_blocks, NEITHER),
    COUNT(sample, logical_blocks, NEITHER),
    COUNT(sample, physical_blocks, NEITHER),
    REAL(sample, offline_s, NEITHER),
    COUNT(sample, blocks_inline, NEITHER),
    COUNT(sample, blocks_offline, NEITHER),
    REAL(sample, p50_us, NEITHER),
    REAL(sample, p99_us, NEITHER),
    REAL(sample, p999_us, NEITHER),
    REAL(sample, read_bytes_s, NEITHER),
    REAL(sample, write_bytes_s, NEITHER),
    {0},
};

const struct metric *summary_metric(const char *key)
{
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        if (strcmp(metric->key, key) == 0)
            return metric;
    return NULL;
}

struct result *result_create(const struct config *config, struct error *error)
{
    struct result *result = memory_alloc(1, sizeof *result, error);
    if (!result)
        return NULL;
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        *(double *)((char *)&result->summary + metric->offset) = NAN;
    result->config = config_resolved(config);
    result->warnings = json_array();
    result->switches = json_array();
    result->streams = json_array();
    result->details = json_object();
    result->series = json_array();
    if (result->config && result->warnings && result->switches && result->details &&
        result->series && result->streams)
        return result;
    error_set(error, ERROR_RUN, "out of memory");
    result_destroy(result);
    return NULL;
}

void result_destroy(struct result *result)
{
    if (!result)
        return;
    json_decref(result->config);
    json_decref(result->workload);
    json_decref(result->warnings);
    json_decref(result->switches);
    json_decref(result->device);
    json_decref(result->details);
    json_decref(result->series);
    json_decref(result->streams);
    free(result->samples);
    free(result);
}

void result_fail(struct result *result, const struct error *error)
{
    result->status = STATUS_FAILED;
    result->error = *error;
}

bool result_is_done(const struct result *result, struct error *error)
{
    if (result->status != STATUS_DONE)
        error_set(error, result->error.kind, "%s", result->error.message);
    return result->status == STATUS_DONE;
}

void result_add_switch(struct result *result, double t_s, enum dedup_mode mode, const char *reason,
                       struct error *error)
{
    json_t *row = json_pack("{sf ss ss}", "t_s", t_s, "mode", mode_names[mode], "reason", reason);
    if (json_array_append_new(result->switches, row) != 0)
        error_set(error, ERROR_RUN, "out of memory");
}

void result_summarise_speed(struct result *result, const struct histogram *flush_latency,
                            double block_size)
{
    struct summary *summary = &result->summary;
    double seconds = summary->sim_seconds > 0 ? summary->sim_seconds : NAN;
    summary->iops = summary->requests / seconds;
    summary->throughput_mib_s =
        (summary->blocks_written + summary->blocks_read) * block_size / MIB / seconds;
    summary->flush_latency_mean_us = histogram_mean_ns(flush_latency) / 1e3;
    summary->flush_latency_p99_us = histogram_quantile_ns(flush_latency, 0.99) / 1e3;

    struct histogram all = result->latency[READ];
    histogram_merge(&all, &result->latency[WRITE]);
    summary->latency_mean_us = histogram_mean_ns(&all) / 1e3;
    summary->latency_p50_us = histogram_quantile_ns(&all, 0.5) / 1e3;
    summary->latency_p99_us = histogram_quantile_ns(&all, 0.99) / 1e3;
    summary->latency_p999_us = histogram_quantile_ns(&all, 0.999) / 1e3;
    summary->read_latency_p99_us = histogram_quantile_ns(&result->latency[READ], 0.99) / 1e3;
    summary->read_latency_p999_us = histogram_quantile_ns(&result->latency[READ], 0.999) / 1e3;
    summary->write_latency_p99_us = histogram_quantile_ns(&result->latency[WRITE], 0.99) / 1e3;
    summary->write_latency_p999_us = histogram_quantile_ns(&result->latency[WRITE], 0.999) / 1e3;
    summary->read_latency_mean_us = histogram_mean_ns(&result->latency[READ]) / 1e3;
    summary->write_latency_mean_us = histogram_mean_ns(&result->latency[WRITE]) / 1e3;
}

static json_t *stage_rows(const struct result *result)
{
    static const char *const kinds[] = {"foreground", "flush", "trim", "background", "threads"};
    json_t *rows = json_array();
    for (size_t kind = 0; kind < WORK_KINDS; kind++)
        for (size_t stage = 0; stage < STAGES; stage++)
            if ((kind == WORK_FOREGROUND && stage < STAGE_NETWORK) ||
                result->stage_ns[kind][stage] > 0)
                json_array_append_new(rows, json_pack("{ss ss sf}", "work", kinds[kind], "stage",
                                                      stage_names[stage], "seconds",
                                                      result->stage_ns[kind][stage] / 1e9));
    return rows;
}

static json_t *traffic_rows(const struct result *result)
{
    const struct traffic *traffic = &result->traffic;
    json_t *rows = json_array();
    for (size_t cause = 0; cause < CAUSES; cause++)
        for (size_t direction = 0; direction < DIRECTIONS; direction++)
            if (traffic->by[cause][direction].operations > 0)
                json_array_append_new(
                    rows, json_pack("{ss ss sI sI}", "cause", result->causes[cause], "op",
                                    direction_name((enum direction)direction), "operations",
                                    (json_int_t)traffic->by[cause][direction].operations, "blocks",
                                    (json_int_t)traffic->by[cause][direction].blocks));
    return rows;
}

json_t *result_to_json(const struct result *result)
{
    static const char *const statuses[] = {"done", "failed", "interrupted"};
    json_t *run = json_pack("{sn ss so sO sO}", "id", "status", statuses[result->status], "error",
                            result->error.kind ? json_text(result->error.message) : json_null(),
                            "label", json_object_get(result->config, "label"), "scheme",
                            json_object_get(result->config, "scheme"));
    bool ok = true;
    for (const struct metric *metric = summary_metrics; metric->key; metric++) {
        double value = metric_value(metric, &result->summary);
        json_t *number = metric->whole && isfinite(value) ? json_integer((json_int_t)value)
                                                          : json_number_or_null(value);
        ok &= json_object_set_new(run, metric->key, number) == 0;
    }
    ok &= json_object_update_new(run, json_pack("{so so ss?}", "tail_causes",
                                                tail_causes_json(&result->tail), "tail",
                                                tail_json(&result->tail), "goal",
                                                *result->goal ? result->goal : NULL)) == 0;
    json_t *rest = json_pack(
        "{ss? ss? ss? sO sO ss sO? sb sf ss sO sO? sO so so sO}", "missed_because",
        *result->missed_because ? result->missed_because : NULL, "backend", result->backend,
        "placement", result->placement, "streams", result->streams, "details", result->details,
        "driver", result->device ? "live" : "replay", "device", result->device, "checked",
        result->checked, "wall_seconds", result->wall_seconds, "version", HIODS_SIM_VERSION,
        "warnings", result->warnings, "workload", result->workload, "switches", result->switches,
        "stages", stage_rows(result), "device_io", traffic_rows(result), "config", result->config);
    if (json_object_update_new(run, rest) == 0 && ok)
        return run;
    json_decref(run);
    return NULL;
}
