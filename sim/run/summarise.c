#include "run/summarise.h"

#include "config/json_file.h"
#include "models/metadata/backend.h"
#include "results/quality.h"

#include <math.h>
#include <string.h>

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : NAN;
}

static void summarise_space(const struct engine *engine, double block_size, struct summary *summary)
{
    const struct scheme *scheme = engine->scheme;
    double logical = (double)store_logical_blocks(scheme->store);
    double physical = (double)store_physical_blocks(scheme->store);
    summary->logical_blocks = logical;
    summary->physical_blocks = physical;
    summary->peak_physical_blocks = (double)engine->counts.peak_physical_blocks;
    const struct space_over_time *space = &engine->counts.space;
    double span_ns = (double)(space->until_ns - space->from_ns);
    summary->mean_physical_blocks = span_ns > 0 ? space->physical_block_ns / span_ns : physical;
    summary->mean_logical_blocks = span_ns > 0 ? space->logical_block_ns / span_ns : logical;
    summary->space_saved_gib = (logical - physical) * block_size / GIB;
    summary->dedup_ratio = ratio(logical, physical);
    summary->device_blocks_written = (double)engine->machine->traffic.by[CAUSE_DATA][WRITE].blocks;
    summary->read_amplification =
        ratio((double)engine->machine->traffic.by[CAUSE_DATA][READ].operations,
              (double)engine->counts.requests[READ]);
    if (scheme->mode != MODE_NONE)
        summary->metadata_memory_mib = (double)engine_memory_bytes(engine) / MIB;
    if (scheme_dedups_inline(scheme->type)) {
        summary->duplicate_blocks_inline = (double)scheme->duplicates_inline;
        if (!scheme->job || !scheme->job->writes_data)
            summary->removed_write_share = ratio((double)engine->counts.removed_writes,
                                                 (double)engine->counts.requests[WRITE]);
    }
    if (scheme_dedups_offline(scheme->type))
        summary->duplicate_blocks_offline = (double)scheme->duplicates_offline;
    if (scheme_dedups_offline(scheme->type) && space->has_ended)
        summary->drain_saved_gib =
            fmax(0, logical - physical - (double)space->saved_blocks_at_end) * block_size / GIB;
    if (engine->has_controller)
        summary->peak_dirty_blocks = (double)engine->counts.peak_dirty_blocks;
}

static void add_details(const struct engine *engine, struct report *report)
{
    const struct scheme *scheme = engine->scheme;
    for (size_t at = 0; scheme->type->counters && scheme->type->counters[at]; at++)
        report_count(report, scheme->type->counters[at], (int64_t)scheme->counters[at]);
    if (scheme->type->describe)
        scheme->type->describe(scheme, report);
    if (!engine->machine->events.real_time)
        json_object_set_new(
            report->figures, "times_checked_against",
            json_string(scheme->type->times_checked ? scheme->type->times_checked : "nothing"));
}

static void name_causes(const char **names, const char *const *own)
{
    for (size_t at = 0; own && own[at]; at++) {
        assert(at < OWN_CAUSES);
        names[at] = own[at];
    }
}

static void summarise_traffic(const struct engine *engine, struct result *result)
{
    result->traffic = engine->machine->traffic;
    result->causes[CAUSE_DATA] = "data";
    result->causes[CAUSE_PARTIAL_WRITE] = "partial_write";
    result->causes[CAUSE_MOVE] = "move";
    name_causes(&result->causes[FIRST_BACKEND_CAUSE], engine->machine->backend_causes);
    name_causes(&result->causes[FIRST_SCHEME_CAUSE], engine->scheme->causes);
}

/* A device with no flash model writes what it is given. */
static void summarise_wear(struct result *result)
{
    struct summary *summary = &result->summary;
    double device_blocks = 0, flash = number_at(result->details, "write_amplification");
    for (size_t cause = 0; cause < CAUSES; cause++)
        device_blocks += (double)result->traffic.by[cause][WRITE].blocks;
    summary->flash_write_amplification = flash;
    summary->end_to_end_write_amplification =
        ratio(device_blocks * (isnan(flash) ? 1 : flash), summary->blocks_written);
}

static void summarise_modes(const struct engine *engine, struct result *result)
{
    struct summary *summary = &result->summary;
    summary->mode_switches = (double)json_array_size(result->switches);
    summary->per_write_mode_changes = (double)engine->counts.per_write_mode_changes;
    summary->offline_seconds = 0;
    for (size_t at = 0; at < result->sample_count; at++)
        summary->offline_seconds += result->samples[at].offline_s;
}

static void summarise_stages(const struct meter *meter, struct result *result)
{
    for (size_t kind = 0; kind < REQUEST_KINDS; kind++)
        for (enum origin part = 0; part < ACCOUNT_PARTS; part++)
            result->stage_ns[kind][stage_of(part)] += meter->part_ns[kind][part];
    for (size_t stage = 0; stage < STAGES; stage++) {
        result->stage_ns[WORK_BACKGROUND][stage] = meter->threads.background_ns[stage];
        result->stage_ns[WORK_THREADS][stage] = meter->threads.request_ns[stage];
    }
    if (meter->tail)
        result->tail = *tail_meter_finish(meter->tail);
}

static void summarise_speed(const struct application_counts *counts, const struct meter *meter,
                            double block_size, struct result *result)
{
    struct summary *summary = &result->summary;
    double seconds = to_seconds(max_i64(0, meter->last_ns - counts->first_ns));
    summary->requests = (double)counts->requests;
    summary->flushes = (double)counts->flushes;
    summary->blocks_written = (double)counts->blocks[WRITE];
    summary->blocks_read = (double)counts->blocks[READ];
    summary->blocks_trimmed = (double)counts->blocks[TRIM];
    summary->sim_seconds = seconds;
    if (counts->worst_lag_ns != UNSET)
        summary->max_lag_s = to_seconds(counts->worst_lag_ns);

    memcpy(result->latency, meter->latency, sizeof result->latency);
    result_summarise_speed(result, &meter->flush_latency, block_size);
}

static void summarise_streams(const struct application *application, const struct engine *engine,
                              const struct meter *meter, struct result *result)
{
    const json_t *described = json_object_get(result->workload, "streams");
    for (size_t at = 0; at < application->source->streams; at++) {
        const struct stream_counts *counts = &application->streams[at];
        json_t *duplicates = scheme_dedups_inline(engine->scheme->type)
                                 ? json_integer((json_int_t)engine->counts.duplicates_inline[at])
                                 : json_null();
        json_array_append_new(
            result->streams,
            json_pack("{sI ss sI sI sI so so so}", "stream", (json_int_t)at, "name",
                      text_at(json_array_get(described, at), "name"), "requests",
                      (json_int_t)counts->requests, "blocks_written",
                      (json_int_t)counts->blocks[WRITE], "blocks_read",
                      (json_int_t)counts->blocks[READ], "duplicate_blocks_inline", duplicates,
                      "latency_mean_us",
                      json_number_or_null(histogram_mean_ns(&meter->stream_latency[at]) / 1e3),
                      "latency_p99_us",
                      json_number_or_null(histogram_quantile_ns(&meter->stream_latency[at], 0.99) /
                                          1e3)));
    }
}

/* Jain's index is 1 if every tenant has the same mean latency, and 1/n if one has all the waiting.
 */
static double fairness_index(const struct meter *meter)
{
    double count = 0, sum = 0, squares = 0;
    for (size_t at = 0; at < meter->setup.streams; at++) {
        double mean_ns = histogram_mean_ns(&meter->stream_latency[at]);
        if (isnan(mean_ns))
            continue;
        count++;
        sum += mean_ns;
        squares += mean_ns * mean_ns;
    }
    return count > 1 ? ratio(sum * sum, count * squares) : NAN;
}

static void warn_of_load(const struct application *application, struct result *result)
{
    const struct application_counts *counts = &application->counts;
    double target = application->options.target_iops;
    if (counts->far_behind_ns > 0 && counts->far_behind_ns == counts->worst_lag_ns)
        json_append_format(
            result->warnings,
            "the offered load is more than the system can serve: requests fell up to %s behind "
            "their schedule",
            quantity_rounded((double)counts->worst_lag_ns, DIMENSION_TIME).text);
    else if (counts->worst_lag_ns != UNSET && result->summary.goal_met == 0 &&
             result->summary.iops < target)
        json_append_format(result->warnings,
                           "the workload offers less than controller.target_iops (%s ops/s), which "
                           "no system can make up for; without that key the goal is to keep up",
                           quantity_rounded(target, DIMENSION_NONE).text);
}

void summarise_run(const struct application *application, const struct page_cache *cache,
                   const struct engine *engine, const struct meter *meter,
                   const struct config *config, struct result *result)
{
    result->device_was_full = engine->scheme->found_device_full;
    if (!application->measuring)
        return;
    double block_size = (double)config_general(config).block_size;
    summarise_space(engine, block_size, &result->summary);
    summarise_speed(&application->counts, meter, block_size, result);
    result->pacing = engine->counts.pacing;
    result->placement = engine->scheme->placement;

    if (engine->scheme->mode != MODE_NONE)
        result->backend = engine->scheme->uses_backend ? backend_type_of(config)->name : "own";
    if (cache) {
        result->summary.cache_hit_blocks = (double)cache->counts.read_hits;
        result->summary.cache_absorbed_blocks = (double)cache->counts.absorbed;
    }
    if (engine->scheme->type->timing == DEDUPS_AS_CONTROLLED)
        summarise_modes(engine, result);
    if (engine->scheme->type->timing == DEDUPS_AS_CONTROLLED ||
        (engine->scheme->type->is_plugin && engine->scheme->job)) {
        result->summary.blocks_written_offline = (double)engine_blocks_offline(engine);
        result->summary.blocks_written_inline =
            (double)(engine->counts.blocks_written - engine_blocks_offline(engine));
    }
    summarise_streams(application, engine, meter, result);
    result->summary.fairness_index = fairness_index(meter);
    add_details(engine, &(struct report){result->details, result->warnings});
    result->summary.table_entries = number_at(result->details, "table_entries");
    engine->machine->ops->describe(engine->machine, result->details, result->warnings);
    judge_control(config,
                  &(struct conduct){!application->phase.recorded, application->counts.far_behind_ns,
                                    overdue_summary(&meter->overdue),
                                    application->counts.tolerable_lag_ns},
                  result);
    summarise_stages(meter, result);
    summarise_traffic(engine, result);
    summarise_wear(result);
    result->work = (struct work_done){
        (double)engine->counts.blocks_written,   (double)engine->counts.writing_ns,
        (double)engine->counts.background_steps, engine->machine->threads,
        application_concurrency(application),    cache ? (double)cache->write_back.limit_pages : 0,
        application->phase.pacing == PACING_OPEN};
    result->total_peak_blocks =
        max_u64(engine->uncounted_peak_blocks, engine->counts.peak_physical_blocks);
    result->total_seconds =
        to_seconds(max_i64(engine->machine->events.now_ns, engine->machine->thread_free_ns));
    result->total_blocks_written =
        engine->uncounted_blocks_written + result->traffic.by[CAUSE_DATA][WRITE].blocks;

    json_append_count(result->warnings, engine->scheme->unwritten_reads,
                      "blocks were read that had not been written, which a volume answers with "
                      "zeros and no I/O; record with --warm-up to include what the disk held");
    warn_of_load(application, result);
}
