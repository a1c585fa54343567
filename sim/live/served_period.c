#include "live/served_period.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "config/json_file.h"
#include "live/volume_meter.h"

#include <stdlib.h>

/* When the samples reach this number, each two become one. */
enum { MOST_SAMPLES = 4096 };

struct served_period {
    const char *path;
    double target_iops;
    struct volume_folder folder;
    struct result *result;
    int64_t began_ns, interval_ns;
    struct volume_meter meter;
    /* These are as of the latest sample. */
    int64_t sampled_ns;
    uint64_t requests;
};

struct served_period *served_period_create(const struct config *config, const char *path,
                                           struct error *error)
{
    struct served_period *period = memory_alloc(1, sizeof *period, error);
    if (!period)
        return NULL;
    const json_t *goal = config_value(config, "controller.target_iops");
    *period = (struct served_period){path, json_is_number(goal) ? json_number_value(goal) : NAN,
                                     .interval_ns = 100 * MILLISECOND};
    struct result *result = period->result = result_create(config, error);
    if (result && array_reserve(result->samples, result->sample_capacity, MOST_SAMPLES, error))
        return period;
    served_period_destroy(period);
    return NULL;
}

void served_period_destroy(struct served_period *period)
{
    if (!period)
        return;
    if (period->began_ns)
        folder_close(&period->folder);
    result_destroy(period->result);
    free(period);
}

static void merge_samples(struct result *result)
{
    for (size_t at = 0; at < result->sample_count / 2; at++) {
        struct sample first = result->samples[2 * at], both = result->samples[2 * at + 1];
        double dt_s = first.dt_s + both.dt_s;
        both.iops = both.engine_iops = (first.iops * first.dt_s + both.iops * both.dt_s) / dt_s;
        both.background_iops =
            (first.background_iops * first.dt_s + both.background_iops * both.dt_s) / dt_s;
        both.offline_s += first.offline_s;
        both.blocks_inline += first.blocks_inline;
        both.blocks_offline += first.blocks_offline;
        both.dt_s = dt_s;
        result->samples[at] = both;
    }
    result->sample_count /= 2;
}

static void take_sample(struct served_period *period)
{
    const struct volume_status *status = period->folder.status;
    struct result *result = period->result;
    int64_t now_ns = wall_clock_ns();
    uint64_t requests = status->requests;
    double dt_s = to_seconds(max_i64(1, now_ns - period->sampled_ns)),
           iops = (double)(requests - period->requests) / dt_s;
    if (result->sample_count == MOST_SAMPLES) {
        merge_samples(result);
        period->interval_ns *= 2;
    }
    struct sample *sample = &result->samples[result->sample_count++];
    *sample = (struct sample){.t_s = to_seconds(now_ns - period->began_ns),
                              .dt_s = dt_s,
                              .iops = iops,
                              .engine_iops = iops,
                              .read_bytes_s = NAN,
                              .write_bytes_s = NAN,
                              .p50_us = NAN,
                              .p99_us = NAN,
                              .p999_us = NAN,
                              .target_iops = iops > 0 ? period->target_iops : NAN};
    volume_meter_read(&period->meter, status, sample, result);
    period->sampled_ns = now_ns;
    period->requests = requests;
}

void served_period_look(void *context)
{
    struct served_period *period = context;
    if (!period->began_ns) {
        period->began_ns = period->sampled_ns = wall_clock_ns();
        folder_open(&period->folder, period->path, FOLDER_LOOK, &(struct error){0});
    }
    if (period->folder.status && wall_clock_ns() - period->sampled_ns >= period->interval_ns)
        take_sample(period);
}

static void summarise_requests(struct summary *summary, const struct volume_status *status)
{
    summary->requests = (double)status->requests;
    summary->flushes = (double)status->flushes;
    summary->blocks_written = (double)(status->blocks_inline + status->blocks_offline);
    summary->blocks_read = (double)status->blocks_read;
    summary->blocks_trimmed = (double)status->blocks_trimmed;
}

const struct result *served_period_finish(struct served_period *period)
{
    const struct volume_status *status = period->began_ns ? period->folder.status : NULL;
    struct result *result = period->result;
    if (!status)
        return NULL;
    take_sample(period);
    result->wall_seconds = result->summary.sim_seconds =
        result->samples[result->sample_count - 1].t_s;
    result->latency[READ] = status->read_latency;
    result->latency[WRITE] = status->write_latency;
    result->backend = "own";
    result->workload = json_pack("{ss so}", "kind", "volume", "path", json_text(period->path));
    result->device = json_pack("{ss so}", "kind", "volume", "name", json_text(period->path));
    summarise_requests(&result->summary, status);
    volume_meter_summarise(&period->meter, status, result);
    result_summarise_speed(result, &status->flush_latency, VOLUME_BLOCK);
    return result;
}
