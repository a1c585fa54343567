#include "run/sampler.h"

#include "base/memory.h"

#include <math.h>

enum { MOST_DETAIL_SAMPLES = 512 };

#define FIELD(name) offsetof(struct sampler_options, name)
const struct hiods_option sampler_options[] = {
    {"results.sample_period", HIODS_DURATION, FIELD(period_ns), "1s", .min = MICROSECOND,
     .max = DAY, .help = "Time between samples of the time series."},
    {"results.max_samples", HIODS_INTEGER, FIELD(most), "16384", .min = 16, .max = 1e7,
     .help = "At this many samples, neighbours are merged and the period doubles."},
    {0},
};

/* The mean of two rates over their times. A rate that does not apply gives way to the other. */
static double blend(double earlier, double later, double later_weight)
{
    if (isnan(earlier) || isnan(later))
        return later_weight < 0.5 ? earlier : later;
    return earlier + (later - earlier) * later_weight;
}

static struct sample merged(const struct sample *earlier, const struct sample *later)
{
    struct sample both = *later;
    both.dt_s += earlier->dt_s;
    double weight = later->dt_s / both.dt_s;
    both.iops = blend(earlier->iops, later->iops, weight);
    both.target_iops = blend(earlier->target_iops, later->target_iops, weight);
    both.waived_iops = blend(earlier->waived_iops, later->waived_iops, weight);
    both.engine_iops = blend(earlier->engine_iops, later->engine_iops, weight);
    both.background_iops = blend(earlier->background_iops, later->background_iops, weight);
    both.read_bytes_s = blend(earlier->read_bytes_s, later->read_bytes_s, weight);
    both.write_bytes_s = blend(earlier->write_bytes_s, later->write_bytes_s, weight);
    both.offline_s += earlier->offline_s;
    both.blocks_inline += earlier->blocks_inline;
    both.blocks_offline += earlier->blocks_offline;
    return both;
}

static void merge_neighbours(struct result *result)
{
    struct sample *samples = result->samples;
    size_t kept = 0;
    for (size_t at = 0; at < result->sample_count; at += 2)
        samples[kept++] =
            at + 1 < result->sample_count ? merged(&samples[at], &samples[at + 1]) : samples[at];
    result->sample_count = kept;
}

/* A scheme's own figures may be many, so they are kept at fewer times than the samples. */
static void sample_details(struct sampler *sampler)
{
    const struct scheme *scheme = sampler->engine->scheme;
    struct result *result = sampler->result;
    if (!scheme->type->describe || sampler->cuts++ % sampler->detail_stride != 0)
        return;
    json_t *details = json_object(), *series = result->series;
    scheme->type->describe(scheme, &(struct report){.figures = details});
    json_array_append_new(
        series, json_pack("[fo]", result->samples[result->sample_count - 1].t_s, details));
    if (json_array_size(series) < MOST_DETAIL_SAMPLES)
        return;
    for (size_t at = 1; at < json_array_size(series); at++)
        json_array_remove(series, at);
    sampler->detail_stride *= 2;
}

void sampler_end_phase(struct sampler *sampler)
{
    int64_t now_ns = sampler->application->events->now_ns;
    struct goal_meter meter = sampler->goal;
    double goal = application_goal(sampler->application, &meter);
    if (sampler->running && !isnan(goal))
        sampler->owed_ops +=
            goal * to_seconds(now_ns - max_i64(sampler->previous_ns, sampler->phase_end_ns));
    sampler->phase_end_ns = now_ns;
}

static double waived_iops(const struct sampler *sampler, const struct sample *sample)
{
    double earlier_s = to_seconds(max_i64(0, sampler->phase_end_ns - sampler->previous_ns));
    return (sample->target_iops * earlier_s - sampler->owed_ops) / sample->dt_s;
}

/* Where the mode is chosen write by write, a sample has that of most of its blocks. */
static void sample_modes(struct sampler *sampler, struct sample *sample)
{
    const struct engine *engine = sampler->engine;
    const struct engine_counts *counts = &engine->counts;
    struct mode_totals now = {engine_offline_ns(engine),
                              counts->blocks_written - engine_blocks_offline(engine),
                              engine_blocks_offline(engine)},
                       before = sampler->modes;
    sampler->modes = now;
    sample->offline_s = sample->blocks_inline = sample->blocks_offline = NAN;
    if (engine->scheme->type->timing != DEDUPS_AS_CONTROLLED)
        return;
    sample->offline_s = fmin(sample->dt_s, to_seconds(now.offline_ns - before.offline_ns));
    sample->blocks_inline = (double)(now.blocks_inline - before.blocks_inline);
    sample->blocks_offline = (double)(now.blocks_offline - before.blocks_offline);
    if (counts->per_write_mode_changes > 0 && sample->blocks_inline != sample->blocks_offline)
        sample->mode = sample->blocks_offline > sample->blocks_inline ? MODE_OFFLINE : MODE_INLINE;
}

static double bytes_since(struct sampler *sampler, enum direction direction)
{
    uint64_t before = sampler->previous_blocks[direction];
    sampler->previous_blocks[direction] = sampler->application->counts.blocks[direction];
    return (double)(sampler->previous_blocks[direction] - before) * sampler->block_size;
}

void sampler_cut(struct sampler *sampler)
{
    const struct application *application = sampler->application;
    const struct engine *engine = sampler->engine;
    const struct scheme *scheme = engine->scheme;
    struct result *result = sampler->result;
    int64_t now_ns = application->events->now_ns;
    if (!sampler->running || now_ns == sampler->previous_ns ||
        !array_reserve(result->samples, result->sample_capacity, result->sample_count + 1,
                       application->error))
        return;

    double dt_s = to_seconds(now_ns - sampler->previous_ns);
    bool has_job = scheme->job && !scheme->job->due_ns;
    uint64_t steps = engine->counts.background_steps - sampler->previous_steps;
    result->samples[result->sample_count++] = (struct sample){
        .t_s = to_seconds(now_ns - application->counts.first_ns),
        .dt_s = dt_s,
        .mode = scheme->mode,
        .must_keep_up = application->must_keep_up,
        .iops = (double)(application->counts.requests - sampler->previous_requests) / dt_s,
        .target_iops = application_goal(application, &sampler->goal),
        .engine_iops = (double)(engine->counts.operations - sampler->previous_operations) / dt_s,
        .background_iops = has_job ? (double)steps / dt_s : NAN,
        .delay_ns = has_job ? (double)engine_delay_ns(engine) : NAN,
        .dirty_blocks = has_job ? (double)scheme->dirty_blocks : NAN,
        .logical_blocks = (double)store_logical_blocks(scheme->store),
        .physical_blocks = (double)store_physical_blocks(scheme->store),
    };
    struct sample *taken = &result->samples[result->sample_count - 1];
    taken->waived_iops = waived_iops(sampler, taken);
    sample_modes(sampler, taken);
    taken->read_bytes_s = bytes_since(sampler, READ) / dt_s;
    taken->write_bytes_s = bytes_since(sampler, WRITE) / dt_s;
    if (engine->machine->ops->look)
        engine->machine->ops->look(engine->machine, taken);
    sampler->owed_ops = 0;
    /* Rates over a sliver of a period would be noise, so the sliver joins the sample before.
     * A sliver of the drain does not, since it would dilute the workload's last rate. */
    bool joins_previous = result->sample_count > 1 &&
                          (!isnan(taken->target_iops) || isnan(taken[-1].target_iops)) &&
                          now_ns - sampler->previous_ns < sampler->options.period_ns / 2;
    if (joins_previous) {
        struct sample *last = &result->samples[--result->sample_count];
        last[-1] = merged(last - 1, last);
    }
    sample_details(sampler);
    sampler->previous_ns = now_ns;
    sampler->previous_requests = application->counts.requests;
    sampler->previous_operations = engine->counts.operations;
    sampler->previous_steps = engine->counts.background_steps;
    struct sample_report *report = report_add(application->reports, REPORT_SAMPLE, sizeof *report);
    report->joins_previous = joins_previous;
    report->merges_neighbours = result->sample_count >= (size_t)sampler->options.most;
    if (report->merges_neighbours) {
        merge_neighbours(result);
        sampler->options.period_ns = min_i64(2 * sampler->options.period_ns, NEVER / 4);
    }
}

static void schedule_next(struct sampler *sampler)
{
    event_schedule(sampler->application->events, &sampler->due,
                   sampler->previous_ns + sampler->options.period_ns);
}

static void take_sample(void *owner)
{
    sampler_cut(owner);
    schedule_next(owner);
}

int64_t sampler_period_ns(const struct config *config)
{
    struct sampler_options options;
    config_read(config, sampler_options, &options);
    return options.period_ns;
}

bool sampler_init(struct sampler *sampler, const struct config *config,
                  const struct application *application, const struct engine *engine,
                  struct result *result)
{
    *sampler = (struct sampler){
        .application = application, .engine = engine, .result = result, .detail_stride = 1};
    config_read(config, sampler_options, &sampler->options);
    sampler->block_size = (double)config_general(config).block_size;
    return event_register(application->events, &sampler->due, take_sample, sampler,
                          application->error);
}

void sampler_start(struct sampler *sampler)
{
    struct machine *machine = sampler->engine->machine;
    if (machine->ops->look)
        machine->ops->look(machine, NULL);
    sampler->running = true;
    sampler->previous_ns = sampler->application->events->now_ns;
    application_goal(sampler->application, &sampler->goal);
    schedule_next(sampler);
}

void sampler_stop(struct sampler *sampler)
{
    sampler_cut(sampler);
    sampler->running = false;
    event_cancel(sampler->application->events, &sampler->due);
}
