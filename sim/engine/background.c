#include "engine/background.h"

#include "base/memory.h"
#include "engine/control_link.h"
#include "engine/counts.h"
#include "engine/execute.h"
#include "engine/pipeline.h"
#include "engine/timetable.h"

/* The controller rests after this many periods with no request. While it has switched offline it
 * goes on for longer than any of its settings can make it wait to switch back. */
enum { SILENT_PERIODS = 10000, MOST_SILENT_PERIODS = 2000000 };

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

static void wake_parked_workers(struct engine *engine, int64_t time_ns)
{
    for (size_t at = 0; engine->state == ENGINE_RUNNING && controller_wakes_job(engine) &&
                        at < engine->scheme->workers;
         at++)
        if (!event_is_scheduled(&engine->workers[at].wake))
            event_schedule(&engine->machine->events, &engine->workers[at].wake, time_ns);
}

static void let_scheme_call(struct engine *engine, int64_t finish_ns)
{
    struct job_call call = engine->scheme->job->call(engine->scheme, finish_ns);
    struct event *wake = &engine->workers[call.worker].wake;
    if (engine->state == ENGINE_RUNNING && engine->job_is_enabled && call.time_ns != NEVER &&
        (call.postpones || !event_is_scheduled(wake)))
        event_schedule(&engine->machine->events, wake, call.time_ns);
}

void background_start(struct engine *engine)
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

void background_after_request(struct engine *engine, int64_t finish_ns)
{
    struct event_queue *events = &engine->machine->events;
    if (engine->decision->next_tick_ns < engine->tick.time_ns && engine->state == ENGINE_RUNNING)
        event_schedule(events, &engine->tick,
                       max_i64(engine->decision->next_tick_ns, events->now_ns));
    if (engine->scheme->job->call)
        let_scheme_call(engine, finish_ns);
    else if (engine->scheme->backlog > 0)
        wake_parked_workers(engine, finish_ns);
}

bool background_step(struct engine *engine, size_t worker, int64_t now_ns, struct service *service)
{
    struct error *error = engine->machine->error;
    integrate_space(engine);
    const struct plan *plan = scheme_background(engine->scheme, worker, now_ns, error);
    engine->counts.background_steps++;
    note_peaks(engine);
    return plan && (!engine->checker || checker_follow(engine->checker, NULL, plan, error)) &&
           (engine->pipeline ? pipeline_execute(engine->pipeline, NULL, NULL, service)
                             : engine_execute(engine, NULL, plan, NULL, service));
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

static void count_step(struct engine *engine)
{
    struct pacing_counts *pacing = &engine->counts.pacing;
    int64_t delay_ns = engine->scheme->job->keeps_own_pace ? 0 : engine->decision->delay_ns;
    pacing->steps++;
    pacing->offline_steps += engine->scheme->mode == MODE_OFFLINE;
    pacing->pauses += delay_ns > 0;
    pacing->short_pauses += delay_ns > 0 && delay_ns < engine->machine->sleep_overshoot_ns;
}

static void run_worker(void *owner)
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
        engine_tell_completion(engine, &step, &service);
        count_step(engine);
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

static void count_period(struct engine *engine)
{
    struct pacing_counts *pacing = &engine->counts.pacing;
    int64_t delay_ns = engine->decision->delay_ns;
    bool has_backlog = engine->scheme->backlog > 0;
    pacing->periods++;
    if (engine->scheme->mode != MODE_OFFLINE)
        return;
    pacing->least_delay_ns =
        pacing->offline_periods++ ? min_i64(pacing->least_delay_ns, delay_ns) : delay_ns;
    pacing->most_delay_ns = max_i64(pacing->most_delay_ns, delay_ns);
    pacing->backlog_periods += has_backlog;
    pacing->asleep_periods +=
        has_backlog && engine->decision->not_before_ns > engine->machine->events.now_ns;
    pacing->delayed_periods += delay_ns > 0;
}

static void tick(void *owner)
{
    struct engine *engine = owner;
    struct event_queue *events = &engine->machine->events;
    const struct server_view *view = &engine->scheme->view;
    double goal =
        view->describe_arrival ? view->target_iops : engine->observer.goal(engine->observer.run);
    engine_tell_controller(engine, HIODS_TICK, events->now_ns,
                           &(struct hiods_event){.target_iops = goal});
    engine->tick_delay_ns = engine->decision->delay_ns;
    count_period(engine);
    if (may_rest(engine))
        engine->state = ENGINE_RESTING;
    else
        event_schedule(events, &engine->tick, engine->decision->next_tick_ns);
    if (engine->scheme->backlog > 0)
        wake_parked_workers(engine, events->now_ns);
}

bool background_init(struct engine *engine)
{
    struct event_queue *events = &engine->machine->events;
    struct error *error = engine->machine->error;
    size_t count = engine->scheme->workers;
    if (!(engine->workers = memory_alloc(count, sizeof *engine->workers, error)) ||
        !event_register(events, &engine->tick, tick, engine, error))
        return false;
    for (struct worker *worker = engine->workers; worker < engine->workers + count; worker++) {
        worker->engine = engine;
        if (!event_register(events, &worker->wake,
                            has_timetable(engine) ? run_on_timetable : run_worker, worker, error))
            return false;
    }
    return true;
}
