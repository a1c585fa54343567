#include "live/served_period.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "config/json_file.h"

#include <stdlib.h>

/* When the samples reach this number, each two become one. */
enum { MOST_SAMPLES = 4096 };

struct counters {
    int64_t time_ns;
    double requests, job_steps, offline_s, blocks_inline, blocks_offline, switches;
};

struct served_period {
    const char *path;
    double target_iops;
    struct volume_folder folder;
    struct result *result;
    int64_t began_ns, interval_ns;
    struct counters latest;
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

static struct counters counters_now(const struct volume_status *status)
{
    return (struct counters){wall_clock_ns(),
                             (double)status->requests,
                             (double)status->job_steps,
                             (double)status->offline_ns / 1e9,
                             (double)status->blocks_inline,
                             (double)status->blocks_offline,
                             (double)status->switches};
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
    struct counters now = counters_now(status), before = period->latest;
    double dt_s = to_seconds(max_i64(1, now.time_ns - before.time_ns)),
           iops = (now.requests - before.requests) / dt_s;
    if (result->sample_count == MOST_SAMPLES) {
        merge_samples(result);
        period->interval_ns *= 2;
    }
    struct sample *sample = &result->samples[result->sample_count++];
    *sample = (struct sample){.t_s = to_seconds(now.time_ns - period->began_ns),
                              .dt_s = dt_s,
                              .iops = iops,
                              .engine_iops = iops,
                              .target_iops = iops > 0 ? period->target_iops : NAN,
                              .background_iops = (now.job_steps - before.job_steps) / dt_s,
                              .delay_ns = (double)status->delay_ns,
                              .dirty_blocks = (double)status->totals.pending_blocks,
                              .logical_blocks = (double)status->totals.logical_blocks,
                              .physical_blocks = (double)status->totals.physical_blocks,
                              .offline_s = fmin(dt_s, now.offline_s - before.offline_s),
                              .blocks_inline = now.blocks_inline - before.blocks_inline,
                              .blocks_offline = now.blocks_offline - before.blocks_offline,
                              .mode = status->is_offline ? MODE_OFFLINE : MODE_INLINE};
    if (now.switches > before.switches)
        result_add_switch(result, sample->t_s, sample->mode, status->switch_reason,
                          &(struct error){0});
    period->latest = now;
}

void served_period_look(void *context)
{
    struct served_period *period = context;
    if (!period->began_ns) {
        period->began_ns = wall_clock_ns();
        if (folder_open(&period->folder, period->path, FOLDER_LOOK, &(struct error){0}) &&
            period->folder.status)
            period->latest = (struct counters){.time_ns = period->began_ns};
    }
    if (period->folder.status && wall_clock_ns() - period->latest.time_ns >= period->interval_ns)
        take_sample(period);
}

static void summarise_samples(struct result *result)
{
    struct summary *summary = &result->summary;
    double seconds = summary->sim_seconds;
    summary->peak_physical_blocks = summary->peak_dirty_blocks = summary->offline_seconds = 0;
    summary->mean_physical_blocks = summary->mean_logical_blocks = summary->unreclaimed_gib_s = 0;
    for (const struct sample *sample = result->samples;
         sample < result->samples + result->sample_count; sample++) {
        summary->peak_physical_blocks =
            fmax(summary->peak_physical_blocks, sample->physical_blocks);
        summary->peak_dirty_blocks = fmax(summary->peak_dirty_blocks, sample->dirty_blocks);
        summary->mean_physical_blocks += sample->physical_blocks * sample->dt_s / seconds;
        summary->mean_logical_blocks += sample->logical_blocks * sample->dt_s / seconds;
        summary->unreclaimed_gib_s += sample->dirty_blocks * VOLUME_BLOCK / GIB * sample->dt_s;
        summary->offline_seconds += sample->offline_s;
    }
}

static void summarise_counts(struct summary *summary, const struct volume_status *status)
{
    summary->requests = (double)status->requests;
    summary->flushes = (double)status->flushes;
    summary->blocks_written_inline = (double)status->blocks_inline;
    summary->blocks_written_offline = (double)status->blocks_offline;
    summary->blocks_written = summary->blocks_written_inline + summary->blocks_written_offline;
    summary->blocks_read = (double)status->blocks_read;
    summary->blocks_trimmed = (double)status->blocks_trimmed;
    summary->device_blocks_written = (double)status->data_blocks_written;
    summary->duplicate_blocks_inline = (double)status->duplicates_inline;
    summary->duplicate_blocks_offline = (double)status->duplicates_offline;
    summary->logical_blocks = (double)status->totals.logical_blocks;
    summary->physical_blocks = (double)status->totals.physical_blocks;
    summary->mode_switches = (double)status->switches;
    summary->per_write_mode_changes = (double)status->per_write_mode_changes;
    summary->space_saved_gib =
        (summary->logical_blocks - summary->physical_blocks) * VOLUME_BLOCK / GIB;
    summary->dedup_ratio = summary->logical_blocks / summary->physical_blocks;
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
    result->placement = "sequential";
    result->workload = json_pack("{ss so}", "kind", "volume", "path", json_text(period->path));
    result->device = json_pack("{ss so}", "kind", "volume", "name", json_text(period->path));
    summarise_counts(&result->summary, status);
    summarise_samples(result);
    result_summarise_speed(result, &status->flush_latency, VOLUME_BLOCK);
    return result;
}
