#include "live/volume_meter.h"

#include "results/quality.h"

#include <math.h>

static struct volume_counters counters_of(const struct volume_status *status)
{
    return (struct volume_counters){(double)status->job_steps,
                                    (double)status->offline_ns / 1e9,
                                    (double)status->blocks_inline,
                                    (double)status->blocks_offline,
                                    (double)status->switches,
                                    (double)status->per_write_mode_changes,
                                    (double)status->data_blocks_written,
                                    (double)status->duplicates_inline,
                                    (double)status->duplicates_offline};
}

void volume_meter_start(struct volume_meter *meter, const struct volume_status *status)
{
    meter->first = meter->latest = counters_of(status);
}

void volume_meter_read(struct volume_meter *meter, const struct volume_status *status,
                       struct sample *sample, struct result *result)
{
    struct volume_counters now = counters_of(status), before = meter->latest;
    meter->latest = now;
    sample->background_iops = (now.job_steps - before.job_steps) / sample->dt_s;
    sample->delay_ns = (double)status->delay_ns;
    sample->dirty_blocks = (double)status->totals.pending_blocks;
    sample->logical_blocks = (double)status->totals.logical_blocks;
    sample->physical_blocks = (double)status->totals.physical_blocks;
    sample->offline_s = fmin(sample->dt_s, now.offline_s - before.offline_s);
    sample->blocks_inline = now.blocks_inline - before.blocks_inline;
    sample->blocks_offline = now.blocks_offline - before.blocks_offline;
    sample->mode = status->is_offline ? MODE_OFFLINE : MODE_INLINE;
    if (now.switches > before.switches)
        result_add_switch(result, sample->t_s, sample->mode, status->switch_reason,
                          &(struct error){0});
}

static void summarise_samples(struct result *result)
{
    struct summary *summary = &result->summary;
    double seconds = result->sample_count > 0 ? result->samples[result->sample_count - 1].t_s : NAN;
    summary->peak_physical_blocks = summary->peak_dirty_blocks = summary->offline_seconds = 0;
    summary->mean_physical_blocks = summary->mean_logical_blocks = 0;
    for (size_t at = 0; at < result->sample_count; at++) {
        const struct sample *sample = &result->samples[at];
        summary->peak_physical_blocks =
            fmax(summary->peak_physical_blocks, sample->physical_blocks);
        summary->peak_dirty_blocks = fmax(summary->peak_dirty_blocks, sample->dirty_blocks);
        summary->mean_physical_blocks += sample->physical_blocks * sample->dt_s / seconds;
        summary->mean_logical_blocks += sample->logical_blocks * sample->dt_s / seconds;
        summary->offline_seconds += sample->offline_s;
    }
    summary->unreclaimed_gib_s = dirty_block_seconds(result) * VOLUME_BLOCK / GIB;
}

void volume_meter_summarise(const struct volume_meter *meter, const struct volume_status *status,
                            struct result *result)
{
    struct summary *summary = &result->summary;
    struct volume_counters now = counters_of(status), first = meter->first;
    summary->blocks_written_inline = now.blocks_inline - first.blocks_inline;
    summary->blocks_written_offline = now.blocks_offline - first.blocks_offline;
    summary->device_blocks_written = now.data_blocks_written - first.data_blocks_written;
    summary->duplicate_blocks_inline = now.duplicates_inline - first.duplicates_inline;
    summary->duplicate_blocks_offline = now.duplicates_offline - first.duplicates_offline;
    summary->mode_switches = now.switches - first.switches;
    summary->per_write_mode_changes = now.per_write_mode_changes - first.per_write_mode_changes;
    summary->logical_blocks = (double)status->totals.logical_blocks;
    summary->physical_blocks = (double)status->totals.physical_blocks;
    summary->space_saved_gib =
        (summary->logical_blocks - summary->physical_blocks) * VOLUME_BLOCK / GIB;
    summary->dedup_ratio = summary->logical_blocks / summary->physical_blocks;
    result->placement = "sequential";
    summarise_samples(result);
}
