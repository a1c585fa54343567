#include "run/run.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "config/json_file.h"
#include "dedup/hiods/volume_twin.h"
#include "engine/gatherer.h"
#include "measure/meter.h"
#include "models/host/page_cache.h"
#include "models/metadata/backend.h"
#include "run/sampler.h"
#include "run/summarise.h"

#include <stdlib.h>

enum { STEPS_BETWEEN_LOOKS = 4096 };
enum drain { DRAIN_INSTANT, DRAIN_TIMED };

static const char *const drain_names[] = {"instant", "timed", NULL};

struct run_options {
    int drain;
    bool blames;
};

const struct hiods_option run_options[] = {
    {"replay.drain", HIODS_CHOICE, offsetof(struct run_options, drain), "instant",
     .choices = drain_names,
     .help = "After the last request, finish background work at once, or let the clock run on so "
             "that the time series and the mode switches show it."},
    {"results.blame", HIODS_BOOLEAN, offsetof(struct run_options, blames), "true",
     .help = "Trace the waits of the slowest requests to their causes."},
    {0},
};

static struct run_options run_options_of(const struct config *config)
{
    struct run_options options;
    config_read(config, run_options, &options);
    return options;
}

bool run_times_its_drain(const struct config *config)
{
    return run_options_of(config).drain == DRAIN_TIMED;
}

struct run {
    const struct run_control *control;
    struct source *source;
    struct machine *machine;
    struct result *result;
    struct meter *meter;
    struct checker checker;
    struct engine engine;
    /* Requests go through the cache, and then the gatherer. Either may be NULL. */
    struct page_cache *cache;
    struct gatherer *gatherer;
    struct application application;
    struct sampler sampler;
    struct goal_meter goal;
    bool times_drain, has_notice;
};

static bool is_stopped(const struct run *run)
{
    return run->control->stop && atomic_load(run->control->stop);
}

static bool proceed(void *owner)
{
    struct run *run = owner;
    if (run->control->progress)
        run->control->progress(run->control->context, run->source->ops->progress(run->source));
    if (is_stopped(run))
        error_set(run->machine->error, ERROR_RUN, "interrupted");
    return !run->machine->error->kind;
}

static bool learn(void *owner, struct data_notes notes)
{
    struct run *run = owner;
    struct scheme *scheme = run->engine.scheme;
    const struct record_scheme_type *records = scheme->type->records;
    return !records || records->learn(scheme, notes, run->machine->error);
}

static void measuring_began(void *owner)
{
    struct run *run = owner;
    engine_reset_counts(&run->engine);
    if (run->cache)
        run->cache->counts = (struct cache_counts){0};
    sampler_start(&run->sampler);
}

static double goal(void *owner)
{
    struct run *run = owner;
    return application_goal(&run->application, &run->goal);
}

static void switched(void *owner, enum dedup_mode mode, const char *reason)
{
    struct run *run = owner;
    if (run->application.measuring)
        result_add_switch(
            run->result, to_seconds(run->machine->events.now_ns - run->application.counts.first_ns),
            mode, reason, run->machine->error);
}

static void noticed(void *owner, const char *reason)
{
    struct run *run = owner;
    if (!run->application.measuring || run->has_notice)
        return;
    run->has_notice = true;
    json_append_format(
        run->result->warnings, "at %s, the controller first reported: %s",
        quantity_rounded((double)(run->machine->events.now_ns - run->application.counts.first_ns),
                         DIMENSION_TIME)
            .text,
        reason);
}

static bool run_until(struct run *run, bool (*reached)(const struct run *run))
{
    struct machine *machine = run->machine;
    for (size_t steps = 1; !reached(run); steps++) {
        if (!machine->ops->step(machine))
            error_set(machine->error, ERROR_RUN, "a request never completed; please report this");
        if (machine->error->kind ||
            ((steps % STEPS_BETWEEN_LOOKS == 0 || is_stopped(run)) && !proceed(run)))
            return false;
    }
    return true;
}

static bool phase_is_over(const struct run *run)
{
    return run->application.phase_over;
}

static bool engine_is_at_rest(const struct run *run)
{
    const struct machine *machine = run->machine;
    return engine_has_settled(&run->engine) &&
           !(machine->ops->is_catching_up && machine->ops->is_catching_up(machine));
}

static bool plans_have_ended(const struct run *run)
{
    return run->engine.open_plans == 0;
}

static bool drain_at_once(struct run *run)
{
    while (engine_has_backlog(&run->engine))
        if (!engine_drain(&run->engine, STEPS_BETWEEN_LOOKS) || !proceed(run))
            return false;
    return true;
}

/* What was populated is at rest by the time that the test begins. */
static bool settle(struct run *run)
{
    if (!drain_at_once(run))
        return false;
    engine_restart(&run->engine);
    if (!run_until(run, plans_have_ended))
        return false;
    int64_t busy_ns = max_i64(0, max_i64(run->machine->thread_free_ns, run->engine.plans_end_ns) -
                                     run->machine->events.now_ns);
    struct phase pause = {PACING_NONE, .duration_ns = busy_ns, .idle = true};
    application_begin(&run->application, pause, &run->engine.layer);
    return run_until(run, phase_is_over) && run->machine->ops->settle(run->machine);
}

static struct block_layer *top_layer(struct run *run)
{
    return run->cache      ? &run->cache->layer
           : run->gatherer ? gatherer_layer(run->gatherer)
                           : &run->engine.layer;
}

static bool warm_up(struct run *run)
{
    struct phase phase = {PACING_NONE, .duration_ns = NEVER, .populates = true, .is_warm_up = true};
    if (!application_meets_warm_up(&run->application))
        return !run->machine->error->kind;
    application_begin(&run->application, phase, &run->engine.layer);
    return run_until(run, phase_is_over) && settle(run);
}

static bool run_phases(struct run *run)
{
    struct phase phase;
    while (run->source->ops->next_phase(run->source, &phase)) {
        if (phase.recorded && !phase.idle && !warm_up(run))
            return false;
        application_begin(&run->application, phase,
                          phase.populates ? &run->engine.layer : top_layer(run));
        run->engine.origin =
            run->application.phase.pacing == PACING_OPEN ? HIODS_OPEN_LOOP : HIODS_CLOSED_LOOP;
        if (!run_until(run, phase_is_over) || (phase.populates && !settle(run)))
            return false;
        sampler_end_phase(&run->sampler);
    }
    return run->application.measuring ||
           fail_input(run->machine->error,
                      "no request is left to measure after the trace's warm-up, replay.warmup and "
                      "replay.warmup_requests, within each phase's duration");
}

static bool cache_is_clean(const struct run *run)
{
    return !run->cache || write_back_is_idle(&run->cache->write_back);
}

static void stop_measuring(struct run *run)
{
    sampler_stop(&run->sampler);
    engine_stop(&run->engine);
}

static bool finish(struct run *run)
{
    sampler_cut(&run->sampler);
    run->application.workload_over = true;
    if (!run->times_drain)
        stop_measuring(run);
    if (run->cache)
        write_back_sync(&run->cache->write_back);
    if (!run_until(run, cache_is_clean))
        return false;
    engine_end_workload(&run->engine);
    if (run->times_drain && !run_until(run, engine_is_at_rest))
        return false;
    stop_measuring(run);
    return drain_at_once(run);
}

static bool read_back(void *owner, uint64_t address, struct fingerprint content,
                      const struct plan *plan)
{
    struct run *run = owner;
    struct machine *machine = run->machine;
    return (!is_stopped(run) || proceed(run)) &&
           (!machine->ops->read_back || machine->ops->read_back(machine, address, content, plan));
}

static bool check(struct run *run)
{
    return checker_finish(&run->checker, run->engine.scheme, (struct read_back){read_back, run},
                          run->machine->error) &&
           read_back(run, 0, (struct fingerprint){0}, NULL);
}

/* A lone client cannot send its next write while one is held back, so it gets no gatherer. */
static bool add_layers(struct run *run, const struct config *config)
{
    struct machine *machine = run->machine;
    struct host_options host;
    config_read(config, host_options, &host);
    if (host.cache || application_concurrency(&run->application) > 1)
        run->gatherer = gatherer_create(config, run->engine.scheme, host.cache, &run->engine.layer,
                                        &machine->events, machine->error);
    if (host.cache && !machine->error->kind)
        run->cache = page_cache_create(config, engine_memory_bytes(&run->engine), top_layer(run),
                                       &machine->events, machine->error);
    return !machine->error->kind;
}

static bool add_meter(struct run *run, const struct config *config)
{
    const struct machine *machine = run->machine;
    struct meter_setup setup = {
        .manner = machine->events.real_time      ? RELAY_AT_ONCE
                  : run->control->has_spare_core ? RELAY_ON_THREAD
                                                 : RELAY_IN_BATCHES,
        .log = run->control->log,
        .blames = run_options_of(config).blames,
        .streams = run->source->streams,
        .block_size = config_general(config).block_size,
        .sample_period_ns = sampler_period_ns(config),
        .ordinary_wait_ns = ordinary_wait_ns(machine->access_ns),
    };
    return (run->meter = meter_create(&setup, machine->error)) != NULL;
}

static bool add_engine(struct run *run, const struct config *config)
{
    struct machine *machine = run->machine;
    struct engine_setup setup = {
        .machine = machine,
        .scheme = scheme_create(config, machine->capacity_blocks, machine->error),
        .checker = run->control->check ? &run->checker : NULL,
        .reports = run->meter->reports,
        .reports_decisions = run->control->log.controller != NULL,
        .observer = {goal, switched, noticed, run},
    };
    if (setup.scheme && setup.scheme->uses_backend && backend_type_of(config)->is_volume)
        volume_twin_adopt(setup.scheme, config);
    return setup.scheme && engine_init(&run->engine, config, &setup);
}

static bool add_application(struct run *run, const struct config *config)
{
    struct application *application = &run->application;
    application->source = run->source;
    application->events = &run->machine->events;
    application->error = run->machine->error;
    application->checker = run->control->check ? &run->checker : NULL;
    application->reports = run->meter->reports;
    application->reports_timings = run->control->log.request != NULL;
    application->ordinary_wait_ns = run->meter->setup.ordinary_wait_ns;
    application->observer = (struct application_observer){proceed, measuring_began, learn, run};
    return application_init(application, config);
}

static bool assemble(struct run *run, const struct config *config)
{
    run->times_drain = run_times_its_drain(config);
    return add_meter(run, config) && add_engine(run, config) && add_application(run, config) &&
           add_layers(run, config) &&
           sampler_init(&run->sampler, config, &run->application, &run->engine, run->result);
}

void run_workload(const struct config *config, struct source *source, struct machine *machine,
                  const struct run_control *control, struct result *result)
{
    int64_t began_ns = wall_clock_ns();
    struct error *error = machine->error;
    struct run *run = memory_alloc(1, sizeof *run, error);
    if (!run) {
        result_fail(result, error);
        return;
    }
    run->control = control;
    run->source = source;
    run->machine = machine;
    run->result = result;

    if (assemble(run, config)) {
        bool complete = run_phases(run) && finish(run);
        if (!complete)
            sampler_stop(&run->sampler);
        result->workload = source->ops->describe(source, result->warnings);
        complete &= meter_finish(run->meter, result, error);
        summarise_run(&run->application, run->cache, &run->engine, run->meter, config, result);
        if (complete && control->check)
            result->checked = check(run);
    }
    result->wall_seconds = to_seconds(wall_clock_ns() - began_ns);
    if (error->kind)
        result_fail(result, error);
    if (error->kind && is_stopped(run))
        result->status = STATUS_INTERRUPTED;

    application_release(&run->application);
    page_cache_destroy(run->cache);
    gatherer_destroy(run->gatherer);
    engine_release(&run->engine);
    checker_release(&run->checker);
    meter_destroy(run->meter);
    free(run);
}
