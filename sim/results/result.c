#include "results/result.h"

#include "base/memory.h"
#include "config/json_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* clang-format off */
#define COUNT(record, name) {#name, offsetof(struct record, name), true}
#define REAL(record, name) {#name, offsetof(struct record, name), false}
/* clang-format on */

const struct metric summary_metrics[] = {
    COUNT(summary, requests),
    COUNT(summary, blocks_written),
    COUNT(summary, blocks_read),
    COUNT(summary, logical_blocks),
    COUNT(summary, physical_blocks),
    COUNT(summary, peak_physical_blocks),
    COUNT(summary, duplicate_blocks_inline),
    COUNT(summary, duplicate_blocks_offline),
    COUNT(summary, device_blocks_written),
    REAL(summary, space_saved_gib),
    REAL(summary, dedup_ratio),
    COUNT(summary, blocks_trimmed),
    REAL(summary, removed_write_share),
    REAL(summary, read_amplification),
    REAL(summary, metadata_memory_mib),
    REAL(summary, sim_seconds),
    REAL(summary, iops),
    REAL(summary, throughput_mib_s),
    REAL(summary, latency_mean_us),
    REAL(summary, latency_p50_us),
    REAL(summary, latency_p99_us),
    REAL(summary, read_latency_mean_us),
    REAL(summary, write_latency_mean_us),
    REAL(summary, max_lag_s),
    COUNT(summary, mode_switches),
    COUNT(summary, peak_dirty_blocks),
    COUNT(summary, goal_met),
    REAL(summary, under_goal_share),
    REAL(summary, shortfall_ops),
    REAL(summary, settling_s),
    REAL(summary, overshoot),
    REAL(summary, unreclaimed_gib_s),
    COUNT(summary, cache_hit_blocks),
    COUNT(summary, cache_absorbed_blocks),
    COUNT(summary, flushes),
    REAL(summary, flush_latency_mean_us),
    REAL(summary, flush_latency_p99_us),
    REAL(summary, mean_physical_blocks),
    REAL(summary, mean_logical_blocks),
    COUNT(summary, blocks_written_inline),
    COUNT(summary, blocks_written_offline),
    REAL(summary, offline_seconds),
    COUNT(summary, per_write_mode_changes),
    REAL(summary, flash_write_amplification),
    REAL(summary, end_to_end_write_amplification),
    COUNT(summary, table_entries),
    REAL(summary, latency_p999_us),
    REAL(summary, read_latency_p99_us),
    REAL(summary, read_latency_p999_us),
    REAL(summary, write_latency_p99_us),
    REAL(summary, write_latency_p999_us),
    REAL(summary, fairness_index),
    {0},
};

const struct metric sample_metrics[] = {
    REAL(sample, t_s),
    REAL(sample, dt_s),
    REAL(sample, iops),
    REAL(sample, target_iops),
    REAL(sample, engine_iops),
    REAL(sample, background_iops),
    COUNT(sample, delay_ns),
    COUNT(sample, dirty_blocks),
    COUNT(sample, logical_blocks),
    COUNT(sample, physical_blocks),
    REAL(sample, offline_s),
    COUNT(sample, blocks_inline),
    COUNT(sample, blocks_offline),
    REAL(sample, p50_us),
    REAL(sample, p99_us),
    REAL(sample, p999_us),
    REAL(sample, read_bytes_s),
    REAL(sample, write_bytes_s),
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
