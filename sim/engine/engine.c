#include "engine/engine.h"

#include "base/memory.h"
#include "engine/control_link.h"
#include "engine/control_setup.h"
#include "engine/execute.h"
#include "engine/timetable.h"
#include "volume/arrival.h"

#include <stdlib.h>
#include <string.h>

/* The controller rests after this many periods with no request. While it has switched offline it
 * goes on for longer than any of its settings can make it wait to switch back. */
enum { SILENT_PERIODS = 10000, MOST_SILENT_PERIODS = 2000000 };

/* Call this before the scheme changes what it stores. */
static void integrate_space(struct engine *engine)
{
    struct space_over_time *space = &engine->counts.space;
    const struct block_store *store = engine->scheme->store;
    int64_t now_ns = engine->machine->events.now_ns;
    if (space->has_ended)
        return;
    double elapsed_ns = (double)(now_ns - space->until_ns);
    space->physical_block_ns += elapsed_ns * (double)(int64_t)store_physical_blocks(store);
    space->logical_block_ns += elapsed_ns * (double)(int64_t)store_logical_blocks(store);
    space->until_ns = now_ns;
}

static void note_peaks(struct engine *engine)
{
    struct engine_counts *counts = &engine->counts;
    counts->peak_physical_blocks =
        max_u64(counts->peak_physical_blocks, store_physical_blocks(engine->scheme->store));
    counts->peak_dirty_blocks = max_u64(counts->peak_dirty_blocks, engine->scheme->dirty_blocks);
}

static bool controller_wakes_job(const struct engine *engine)
{
    return engine->job_is_enabled && engine->has_controller && !engine->scheme->job->call;
}

static bool has_been_silent_for(const struct engine *engine, int64_t times, int64_t interval_ns)
{
    return (engine->machine->events.now_ns - engine->last_exit_ns) / interval_ns >= times;
}

/* A worker that is given no time to wake at is parked until the next request or tick. So is one
 * that has no work during a long silence. */
static void sleep_as_told(struct worker *worker)
{
    struct engine *engine = worker->engine;
    struct event_queue *events = &engine->machine->events;
    int64_t wake_ns = engine->decision->not_before_ns;
    if (wake_ns <= events->now_ns || wake_ns >= NEVER)
        return;
    if (engine->scheme->backlog > 0 ||
        (engine->state == ENGINE_RUNNING &&
         !has_been_silent_for(engine, MOST_SILENT_PERIODS, wake_ns - events->now_ns)))
        event_schedule(events, &worker->wake, wake_ns);
}

NOINLINE static void wake_parked_workers(struct engine *engine, int64_t time_ns)
{
    for (size_t at = 0; engine->state == ENGINE_RUNNING && controller_wakes_job(engine) &&
                        at < engine->scheme->workers;
         at++)
        if (!event_is_scheduled(&engine->workers[at].wake))
            event_schedule(&engine->machine->events, &engine->workers[at].wake, time_ns);
}

NOINLINE static void let_scheme_call(struct engine *engine, int64_t finish_ns)
{
    struct job_call call = engine->scheme->job->call(engine->scheme, finish_ns);
    struct event *wake = &engine->workers[call.worker].wake;
    if (engine->state == ENGINE_RUNNING && engine->job_is_enabled && call.time_ns != NEVER &&
        (call.postpones || !event_is_scheduled(wake)))
        event_schedule(&engine->machine->events, wake, call.time_ns);
}

NOINLINE static void start(struct engine *engine)
{
    struct event_queue *events = &engine->machine->events;
    engine->state = ENGINE_RUNNING;
    if (!engine->has_controller)
        return;
    engine->last_exit_ns = max_i64(engine->last_exit_ns, events->now_ns);
    engine->observer.goal(engine->observer.run); /* The first period's goal counts from here. */
    engine_tell_controller(engine, HIODS_START, events->now_ns, &(struct hiods_event){0});
    event_schedule(events, &engine->tick, engine->decision->next_tick_ns);
    for (size_t at = 0; controller_wakes_job(engine) && at < engine->scheme->workers; at++)
        if (engine->scheme->backlog == 0 || !event_is_scheduled(&engine->workers[at].wake))
            sleep_as_told(&engine->workers[at]);
}

/* One engine thread's part of a request. */
static bool serve(struct engine *engine, const struct request *request, struct io *io,
                  struct service *service)
{
    struct machine *machine = engine->machine;
    struct scheme *scheme = engine->scheme;
    bool digests =
        machine->ops->digest && request->direction == WRITE && scheme_hashes_writes(scheme->type);
    const struct request *seen = digests ? machine->ops->digest(machine, request) : request;
    const struct plan *plan =
        seen ? scheme_serve(scheme, seen, machine->events.now_ns, machine->error) : NULL;
    return plan &&
           (!engine->checker || scheme->type->holds ||
            checker_follow(engine->checker, request, plan, machine->error)) &&
           engine_execute(engine, request, plan, io, service);
}

NOINLINE static bool serve_in_pieces(struct engine *engine, const struct request *request,
                                     uint32_t piece_blocks, struct io *io, struct service *whole)
{
    for (uint32_t offset = 0; offset < request->blocks; offset += piece_blocks) {
        struct request piece = *request;
        struct service service;
        piece.address += offset;
        piece.content = request->direction == WRITE ? request->content + offset : NULL;
        piece.blocks = (uint32_t)min_u64(piece_blocks, request->blocks - offset);
        piece.flags &=
            (uint8_t) ~((offset > 0 ? PARTIAL_FIRST : 0) |
                        (offset + piece.blocks < request->blocks ? PARTIAL_LAST | FUA : 0));
        if (!serve(engine, &piece, io, &service))
            return false;
        whole->start_ns = offset ? whole->start_ns : service.start_ns;
        whole->finish_ns =
            offset ? max_i64(whole->finish_ns, service.finish_ns) : service.finish_ns;
    }
    return true;
}

NOINLINE static void arrive_at_volume(struct engine *engine, struct hiods_event *work)
{
    int64_t now_ns = engine->machine->events.now_ns;
    describe_arrival(work, engine->volume_goal, now_ns, now_ns, engine->last_exit_ns);
    engine_tell_controller(engine, HIODS_ARRIVAL, now_ns, work);
    work->device_ns = 0;
}

FLATTEN static bool submit(struct block_layer *layer, const struct request *request,
                           size_t following, int64_t issued_ns, struct io *io)
{
    struct engine *engine = (struct engine *)layer;
    struct machine *machine = engine->machine;
    struct scheme *scheme = engine->scheme;
    if (engine->state == ENGINE_RESTING)
        start(engine);
    /* Every member is named, since clearing the whole struct first would cost more. */
    struct hiods_event work = {
        .kind = HIODS_ARRIVAL,
        .time_ns = 0,
        .backlog_steps = 0,
        .free_blocks = 0,
        .target_iops = 0,
        .started_ns = 0,
        .mode = HIODS_INLINE,
        .work = request->direction == READ    ? HIODS_READ
                : request->direction == WRITE ? HIODS_WRITE
                                              : HIODS_OTHER,
        .operations = request->flags & FROM_CACHE ? request->blocks : counts_as_request(request),
        .blocks = request->blocks,
        .issued_ns = issued_ns,
        .origin = request->flags & FROM_CACHE && request->direction == WRITE ? HIODS_WRITE_BACK
                                                                             : engine->origin,
        .device_ns = engine->device_ns,
    };
    if (engine->has_controller && scheme->is_on_volume)
        arrive_at_volume(engine, &work);
    else if (engine->has_controller)
        engine_tell_controller(engine, HIODS_ARRIVAL, machine->events.now_ns, &work);
    scheme_prefetch(scheme, request, following);

    integrate_space(engine);
    struct service service;
    service_clear(&service);
    uint64_t duplicates_before = scheme->duplicates_inline;
    uint64_t writes_before = machine->traffic.by[CAUSE_DATA][WRITE].operations;
    uint32_t piece_blocks = scheme->type->unit == UNIT_BLOCK ? 1 : scheme->type->piece_blocks;
    bool splits =
        piece_blocks > 0 && request->blocks > piece_blocks && request->direction < DIRECTIONS;
    if (splits ? !serve_in_pieces(engine, request, piece_blocks, io, &service)
               : !serve(engine, request, io, &service))
        return false;

    struct engine_counts *counts = &engine->counts;
    counts->operations += work.operations;
    counts->requests[request->direction]++;
    if (request->direction == WRITE) {
        counts->blocks_written += request->blocks;
        counts->blocks_offline += scheme->mode == MODE_OFFLINE ? request->blocks : 0;
        counts->writing_ns += service.finish_ns - service.start_ns;
    }
    counts->removed_writes += request->direction == WRITE &&
                              machine->traffic.by[CAUSE_DATA][WRITE].operations == writes_before;
    note_peaks(engine);
    counts->duplicates_inline[stream_of(request->address)] +=
        scheme->duplicates_inline - duplicates_before;
    if (scheme->job_may_be_due)
        timetable_consult(engine);
    if (engine->has_controller) {
        engine->last_exit_ns = max_i64(engine->last_exit_ns, service.finish_ns);
        engine_report_completion(engine, &work, &service);
        if (engine->decision->next_tick_ns < engine->tick.time_ns &&
            engine->state == ENGINE_RUNNING)
            event_schedule(&machine->events, &engine->tick,
                           max_i64(engine->decision->next_tick_ns, machine->events.now_ns));

        if (scheme->job->call)
            let_scheme_call(engine, service.finish_ns);
        else if (scheme->backlog > 0)
            wake_parked_workers(engine, service.finish_ns);
    }
    return true;
}

static bool background_step(struct engine *engine, size_t worker, int64_t now_ns,
                            struct service *service)
{
    struct error *error = engine->machine->error;
    integrate_space(engine);
    const struct plan *plan = scheme_background(engine->scheme, worker, now_ns, error);
    engine->counts.background_steps++;
    note_peaks(engine);
    return plan && (!engine->checker || checker_follow(engine->checker, NULL, plan, error)) &&
           engine_execute(engine, NULL, plan, NULL, service);
}

/* Says whether the worker may take a step now. If not, it sleeps for as long as it is told to. */
static bool may_step(struct worker *worker, struct hiods_event *step)
{
    struct engine *engine = worker->engine;
    const struct job_type *job = engine->scheme->job;
    bool has_work = scheme_has_work(engine->scheme, (size_t)(worker - engine->workers));
    if (job->call && (!has_work || job->keeps_own_pace))
        return has_work;
    engine_tell_controller(engine, HIODS_ARRIVAL, step->issued_ns, step);
    if (has_work && (job->keeps_own_pace || engine->decision->not_before_ns <= step->issued_ns))
        return true;
    sleep_as_told(worker);
    return false;
}

static int64_t next_step_ns(const struct engine *engine, int64_t finish_ns)
{
    if (engine->scheme->job->keeps_own_pace)
        return finish_ns;
    int64_t delay_ns = engine->decision->delay_ns;
    int64_t pause_ns = delay_ns > 0 ? delay_ns + engine->machine->sleep_overshoot_ns : 0;
    return max_i64(finish_ns + pause_ns, engine->decision->not_before_ns);
}

FLATTEN static void run_worker(void *owner)
{
    struct worker *worker = owner;
    struct engine *engine = worker->engine;
    struct event_queue *events = &engine->machine->events;
    for (int64_t next_ns = events->now_ns; next_ns < NEVER;) {
        struct service service;
        struct hiods_event step = {
            .work = HIODS_BACKGROUND, .operations = 1, .issued_ns = events->now_ns};
        if (!may_step(worker, &step) ||
            !background_step(engine, (size_t)(worker - engine->workers), events->now_ns, &service))
            return;
        engine_report_completion(engine, &step, &service);
        next_ns = next_step_ns(engine, service.finish_ns);
        if (next_ns < NEVER && !event_continue_at(events, &worker->wake, next_ns))
            return;
    }
}

static void run_on_timetable(void *owner)
{
    struct worker *worker = owner;
    struct engine *engine = worker->engine;
    const struct plan *plan = engine->scheme->plan;
    if (!background_step(engine, (size_t)(worker - engine->workers), engine->machine->events.now_ns,
                         &worker->latest_step))
        return;
    worker->moves_metadata =
        plan->device_count > 0 && plan->device[plan->device_count - 1].route.is_metadata;
    timetable_consult(engine);
}

/* After a long silence the controller rests until the next request, so a gap costs nothing. */
static bool may_rest(const struct engine *engine)
{
    return has_been_silent_for(engine,
                               engine->switched_offline ? MOST_SILENT_PERIODS : SILENT_PERIODS,
                               engine->decision->next_tick_ns - engine->machine->events.now_ns);
}

static void tick(void *owner)
{
    struct engine *engine = owner;
    struct event_queue *events = &engine->machine->events;
    double goal = engine->scheme->is_on_volume ? engine->volume_goal
                                               : engine->observer.goal(engine->observer.run);
    engine_tell_controller(engine, HIODS_TICK, events->now_ns,
                           &(struct hiods_event){.target_iops = goal});
    engine->tick_delay_ns = engine->decision->delay_ns;
    if (may_rest(engine))
        engine->state = ENGINE_RESTING;
    else
        event_schedule(events, &engine->tick, engine->decision->next_tick_ns);
    if (engine->scheme->backlog > 0)
        wake_parked_workers(engine, events->now_ns);
}

bool engine_init(struct engine *engine, const struct config *config, struct machine *machine,
                 struct checker *checker, struct engine_observer observer)
{
    struct event_queue *events = &machine->events;
    struct scheme *scheme = scheme_create(config, machine->capacity_blocks, machine->error);
    *engine = (struct engine){
        .layer.submit = submit,
        .machine = machine,
        .scheme = scheme,
        .checker = checker,
        .observer = observer,
        .has_controller = scheme && scheme->job && !scheme->job->due_ns,
        .reports_outcomes = controller_type_of(config)->outcome != NULL,
        .job_is_enabled = scheme && scheme->job &&
                          (scheme->job->due_ns ||
                           controller_options_of(config).background_mode != HIODS_BACKGROUND_OFF),
    };
    if (!scheme || !(engine->controller = controller_create(config, scheme, machine)) ||
        !throttle_init(&engine->throttle, scheme->type->buffer_blocks, machine->error) ||
        !(engine->workers =
              memory_alloc(scheme->workers, sizeof *engine->workers, machine->error)) ||
        !thread_pool_init(&engine->pool, machine) ||
        !event_register(events, &engine->tick, tick, engine, machine->error))
        return false;
    engine->volume_goal = config_number(config, "controller.target_iops");
    scheme->is_on_volume = machine->is_volume && scheme->uses_backend;
    scheme->duplicates_by_stream = engine->counts.duplicates_inline;
    if (scheme->algorithms && machine->ops->use_algorithms)
        machine->ops->use_algorithms(machine, scheme->algorithms);
    store_send_discards(scheme->store, machine->takes_discards && !scheme->type->sends_no_discards);
    for (struct worker *worker = engine->workers; worker < engine->workers + scheme->workers;
         worker++) {
        worker->engine = engine;
        if (!event_register(events, &worker->wake,
                            has_timetable(engine) ? run_on_timetable : run_worker, worker,
                            machine->error))
            return false;
    }
    engine_restart(engine);
    return true;
}

void engine_release(struct engine *engine)
{
    hiods_control_destroy(engine->controller);
    scheme_destroy(engine->scheme);
    engine_release_plans(engine);
    throttle_release(&engine->throttle);
    free(engine->workers);
    free(engine->history);
}

void engine_stop(struct engine *engine)
{
    for (size_t at = 0; at < engine->scheme->workers; at++)
        event_cancel(&engine->machine->events, &engine->workers[at].wake);
    event_cancel(&engine->machine->events, &engine->tick);
    engine->state = ENGINE_STOPPED;
}

void engine_restart(struct engine *engine)
{
    engine_stop(engine);
    engine->state = ENGINE_RESTING;
    if (!engine->has_controller)
        return;
    engine_tell_controller(engine, HIODS_RESET, engine->machine->events.now_ns,
                           &(struct hiods_event){0});
    engine->tick_delay_ns = engine->decision->delay_ns;
    engine->switched_offline = engine->scheme->type->timing == DEDUPS_AS_CONTROLLED &&
                               engine->scheme->mode == MODE_OFFLINE;
}

void engine_reset_counts(struct engine *engine)
{
    engine->uncounted_peak_blocks = engine->counts.peak_physical_blocks;
    engine->uncounted_blocks_written += engine->machine->traffic.by[CAUSE_DATA][WRITE].blocks;
    int64_t now_ns = engine->machine->events.now_ns;
    engine->counts = (struct engine_counts){.space = {.from_ns = now_ns, .until_ns = now_ns}};
    engine->mode_since_ns = now_ns;
    engine->machine->traffic = (struct traffic){0};
    engine->scheme->duplicates_inline = engine->scheme->duplicates_offline = 0;
    engine->duplicates_told = 0;
    memset(engine->scheme->counters, 0, sizeof engine->scheme->counters);
    note_peaks(engine);
}

void engine_end_workload(struct engine *engine)
{
    integrate_space(engine);
    engine->counts.space.has_ended = true;
}

int64_t engine_memory_bytes(const struct engine *engine)
{
    const struct scheme *scheme = engine->scheme;
    return (scheme->type->memory_bytes ? scheme->type->memory_bytes(scheme)
                                       : scheme->memory_bytes) +
           (scheme->uses_backend ? engine->machine->metadata_memory_bytes : 0);
}

int64_t engine_delay_ns(const struct engine *engine)
{
    return engine->scheme->job->keeps_own_pace ? 0 : engine->tick_delay_ns;
}

bool engine_has_backlog(const struct engine *engine)
{
    return engine->job_is_enabled && engine->scheme->backlog > 0 &&
           !engine->scheme->job->may_be_left;
}

bool engine_has_settled(const struct engine *engine)
{
    bool has_work = controller_wakes_job(engine) && engine_has_backlog(engine);
    if (engine->state == ENGINE_RUNNING)
        return !has_work && !engine->switched_offline;
    for (size_t at = 0; has_work && at < engine->scheme->workers; at++)
        if (event_is_scheduled(&engine->workers[at].wake))
            return false;
    return true;
}

bool engine_drain(struct engine *engine, size_t steps)
{
    struct machine *machine = engine->machine;
    struct service service;
    bool ok = engine->scheme->is_draining = true;
    for (; ok && steps > 0 && engine_has_backlog(engine); steps--)
        ok = background_step(engine, engine->scheme->worker,
                             max_i64(machine->events.now_ns, machine->thread_free_ns), &service);
    engine->scheme->is_draining = false;
    return ok;
}
