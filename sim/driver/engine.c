#include "driver/engine.h"

#include "kernel/memory.h"

#include <stdlib.h>
#include <string.h>

/* The device's share of a plan is known only when its io finishes. */
static void plan_done(struct io *io)
{
    struct engine *engine = io->owner;
    struct io *parent = io->parent;
    int64_t finish_ns = io->finish_ns;
    engine->counts.stage_ns[io->tag][STAGE_DEVICE] += (double)(finish_ns - io->start_ns);
    io_close(&engine->ios, io);
    if (parent)
        io_put(parent, finish_ns);
}

static bool execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    int64_t issued_ns, struct io *parent, struct service *service)
{
    struct machine *machine = engine->machine;
    *service = (struct service){0};
    struct io *io = io_open(&engine->ios, plan_done, engine, machine->error);
    if (!io || !machine->ops->execute(machine, request, plan, io, service))
        return false;
    enum work_kind kind = request ? WORK_FOREGROUND : WORK_BACKGROUND;
    double *stage_ns = engine->counts.stage_ns[kind];
    stage_ns[STAGE_QUEUE] += (double)(service->start_ns - issued_ns + service->lock_ns);
    stage_ns[STAGE_NETWORK] += (double)service->network_ns;
    stage_ns[STAGE_HASH] += (double)service->hash_ns;
    stage_ns[STAGE_METADATA] += (double)service->metadata_ns;
    stage_ns[STAGE_DEVICE] += (double)service->device_ns;
    stage_ns[STAGE_CPU] +=
        (double)(service->finish_ns - service->start_ns - service->hash_ns - service->device_ns -
                 service->lock_ns - service->network_ns - service->metadata_ns);
    io->tag = kind;
    io->start_ns = service->finish_ns;
    io->parent = parent;
    if (parent)
        io_hold(parent);
    io_put(io, service->finish_ns);
    return true;
}

static void note_peaks(struct engine *engine)
{
    struct engine_counts *counts = &engine->counts;
    counts->peak_physical_blocks =
        max_u64(counts->peak_physical_blocks, store_physical_blocks(&engine->scheme->store));
    counts->peak_dirty_blocks = max_u64(counts->peak_dirty_blocks, engine->scheme->dirty_blocks);
}

/* The controller's first period, and the background job's first sleep, begin with the first
 * request. */
NOINLINE static void start(struct engine *engine)
{
    struct event_queue *events = &engine->machine->events;
    const struct controller_options *options = &engine->controller.options;
    engine->started = true;
    if (engine->scheme->job == JOB_NONE || engine->scheme->job == JOB_AT_END)
        return;
    engine->controller.period_start_ns = events->now_ns;
    engine->observer.goal(engine->observer.run);
    event_schedule(events, &engine->evaluation, events->now_ns + options->period_ns);
    if (options->background_mode != BACKGROUND_OFF && engine->scheme->job == JOB_PERIODIC)
        event_schedule(events, &engine->workers->wake,
                       events->now_ns + options->background_sleep_ns);
}

/* One engine thread's part of a request. */
static bool serve(struct engine *engine, const struct request *request, int64_t issued_ns,
                  struct io *io, struct service *service)
{
    struct machine *machine = engine->machine;
    struct scheme *scheme = engine->scheme;
    bool digests = machine->ops->digest && request->direction == WRITE &&
                   scheme->mode != MODE_NONE && !scheme->type->hashes_later;
    const struct request *seen = digests ? machine->ops->digest(machine, request) : request;
    const struct plan *plan =
        seen ? scheme_serve(scheme, seen, machine->events.now_ns, machine->error) : NULL;
    return plan &&
           (!engine->checker || checker_follow(engine->checker, request, plan, machine->error)) &&
           execute(engine, request, plan, issued_ns, io, service);
}

NOINLINE static bool serve_block_by_block(struct engine *engine, const struct request *request,
                                          int64_t issued_ns, struct io *io, struct service *whole)
{
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        struct request piece = *request;
        struct service service;
        piece.address += offset;
        piece.content = request->direction == WRITE ? request->content + offset : NULL;
        piece.blocks = 1;
        piece.flags &= (uint8_t) ~((offset > 0 ? PARTIAL_FIRST : 0) |
                                   (offset + 1 < request->blocks ? PARTIAL_LAST : 0));
        /* Only the first block's wait counts as the request's queueing. */
        if (!serve(engine, &piece, offset ? engine->machine->thread_free_ns : issued_ns, io,
                   &service))
            return false;
        whole->start_ns = offset ? whole->start_ns : service.start_ns;
        whole->finish_ns =
            offset ? max_i64(whole->finish_ns, service.finish_ns) : service.finish_ns;
    }
    return true;
}

/* Work for idle time is put off by each request. A worker that is called starts unless it is busy.
 */
static void prompt_workers(struct engine *engine, int64_t finish_ns)
{
    struct scheme *scheme = engine->scheme;
    struct event_queue *events = &engine->machine->events;
    const struct controller_options *options = &engine->controller.options;
    size_t called = scheme->called_worker;
    scheme->called_worker = 0;
    if (!event_is_scheduled(&engine->evaluation) || options->background_mode == BACKGROUND_OFF)
        return;
    if (scheme->job == JOB_WHEN_IDLE && scheme->backlog > 0)
        event_schedule(events, &engine->workers->wake, finish_ns + options->idle_ns);
    if (called && !event_is_scheduled(&engine->workers[called - 1].wake))
        event_schedule(events, &engine->workers[called - 1].wake, finish_ns);
}

FLATTEN static bool submit(struct block_layer *layer, const struct request *request,
                           size_t following, int64_t issued_ns, struct io *io)
{
    struct engine *engine = (struct engine *)layer;
    struct machine *machine = engine->machine;
    struct scheme *scheme = engine->scheme;
    if (!engine->started)
        start(engine);
    if (leads_group(following))
        scheme_prefetch(scheme, request, following + 1);

    struct service service = {0};
    uint64_t duplicates_before = scheme->duplicates_inline;
    uint64_t writes_before = machine->traffic.by[CAUSE_DATA][WRITE].operations;
    bool splits =
        scheme->type->splits_requests && request->blocks > 1 && request->direction < DIRECTIONS;
    if (splits ? !serve_block_by_block(engine, request, issued_ns, io, &service)
               : !serve(engine, request, issued_ns, io, &service))
        return false;

    struct engine_counts *counts = &engine->counts;
    uint32_t operations = request->flags & FROM_CACHE ? request->blocks : 1;
    controller_observe(&engine->controller, issued_ns, service.start_ns, service.finish_ns,
                       operations);
    counts->operations += operations;
    counts->requests[request->direction]++;
    counts->removed_writes += request->direction == WRITE &&
                              machine->traffic.by[CAUSE_DATA][WRITE].operations == writes_before;
    note_peaks(engine);
    counts->duplicates_inline[stream_of(request->address)] +=
        scheme->duplicates_inline - duplicates_before;
    if (scheme->job >= JOB_WHEN_IDLE)
        prompt_workers(engine, service.finish_ns);
    layer->ready_ns = machine->thread_free_ns;
    return true;
}

static bool background_step(struct engine *engine, size_t worker, int64_t now_ns,
                            struct service *service)
{
    struct error *error = engine->machine->error;
    const struct plan *plan = scheme_background(engine->scheme, worker, now_ns, error);
    engine->counts.background_steps++;
    note_peaks(engine);
    return plan && (!engine->checker || checker_follow(engine->checker, NULL, plan, error)) &&
           execute(engine, NULL, plan, now_ns, NULL, service);
}

FLATTEN static void run_background(void *owner)
{
    struct worker *worker = owner;
    struct engine *engine = worker->engine;
    struct event_queue *events = &engine->machine->events;
    size_t number = (size_t)(worker - engine->workers);
    while (scheme_has_work(engine->scheme, number)) {
        struct service service;
        if (!background_step(engine, number, events->now_ns, &service))
            return;
        int64_t delay_ns = engine->controller.delay_ns;
        int64_t pause_ns = delay_ns > 0 ? delay_ns + engine->machine->sleep_overshoot_ns : 0;
        int64_t next_ns =
            max_i64(service.finish_ns + pause_ns, events->now_ns + engine->controller.spacing_ns);
        if (!event_continue_at(events, &worker->wake, next_ns))
            return;
    }
    if (engine->scheme->job == JOB_PERIODIC)
        event_schedule(events, &worker->wake,
                       events->now_ns + engine->controller.options.background_sleep_ns);
}

/* After a long silence the controller rests until the next request, so a gap costs nothing. */
static bool comes_to_rest(struct engine *engine)
{
    enum { SILENT_PERIODS = 10000 };
    bool periodic = engine->scheme->job == JOB_PERIODIC;
    int64_t silent_ns = engine->machine->events.now_ns - engine->controller.last_exit_ns;
    if (silent_ns / engine->controller.options.period_ns < SILENT_PERIODS ||
        (periodic && engine_has_backlog(engine)))
        return false;
    if (periodic)
        event_cancel(&engine->machine->events, &engine->workers->wake);
    engine->started = false;
    return true;
}

static void evaluate(void *owner)
{
    struct engine *engine = owner;
    struct controller *controller = &engine->controller;
    struct event_queue *events = &engine->machine->events;
    const struct engine_observer *observer = &engine->observer;
    if (controller_evaluate(controller, events->now_ns, observer->goal(observer->run))) {
        engine->scheme->mode = controller_mode(controller);
        observer->switched(observer->run, engine->scheme->mode, controller->mode_switch.reason);
    }
    if (!comes_to_rest(engine))
        event_schedule(events, &engine->evaluation, events->now_ns + controller->options.period_ns);
}

bool engine_init(struct engine *engine, const struct config *config, struct machine *machine,
                 struct checker *checker, struct engine_observer observer)
{
    *engine = (struct engine){
        .layer.submit = submit,
        .config = config,
        .machine = machine,
        .scheme = scheme_create(config, machine->capacity_blocks, machine->error),
        .checker = checker,
        .observer = observer,
    };
    struct event_queue *events = &machine->events;
    if (!engine->scheme ||
        !(engine->workers =
              memory_alloc(engine->scheme->workers, sizeof *engine->workers, machine->error)) ||
        !event_register(events, &engine->evaluation, evaluate, engine, machine->error))
        return false;
    for (struct worker *worker = engine->workers;
         worker < engine->workers + engine->scheme->workers; worker++) {
        worker->engine = engine;
        if (!event_register(events, &worker->wake, run_background, worker, machine->error))
            return false;
    }
    engine_restart(engine);
    return true;
}

void engine_release(struct engine *engine)
{
    scheme_destroy(engine->scheme);
    io_pool_release(&engine->ios);
    free(engine->workers);
}

void engine_stop(struct engine *engine)
{
    for (size_t at = 0; at < engine->scheme->workers; at++)
        event_cancel(&engine->machine->events, &engine->workers[at].wake);
    event_cancel(&engine->machine->events, &engine->evaluation);
    engine->started = true;
}

void engine_restart(struct engine *engine)
{
    struct scheme *scheme = engine->scheme;
    engine_stop(engine);
    engine->started = false;
    controller_init(&engine->controller, engine->config, scheme->mode, scheme->type->switches);
    scheme->mode = controller_mode(&engine->controller);
    /* The PID paces HIODS's job. One that the scheme calls keeps its own pace. */
    int *pacing = &engine->controller.options.background_mode;
    if (scheme->job == JOB_WHEN_CALLED && *pacing == BACKGROUND_PID)
        *pacing = BACKGROUND_UNTHROTTLED;
}

void engine_reset_counts(struct engine *engine)
{
    engine->uncounted_blocks_written += engine->machine->traffic.by[CAUSE_DATA][WRITE].blocks;
    engine->counts = (struct engine_counts){0};
    engine->machine->traffic = (struct traffic){0};
    engine->scheme->duplicates_inline = engine->scheme->duplicates_offline = 0;
    memset(engine->scheme->counters, 0, sizeof engine->scheme->counters);
    note_peaks(engine);
}

int64_t engine_memory_bytes(const struct engine *engine)
{
    const struct scheme *scheme = engine->scheme;
    return scheme->memory_bytes +
           (scheme->type->uses_backend ? engine->machine->metadata_memory_bytes : 0);
}

bool engine_has_backlog(const struct engine *engine)
{
    return engine->scheme->backlog > 0 && engine->scheme->job != JOB_WHEN_IDLE &&
           engine->controller.options.background_mode != BACKGROUND_OFF;
}

bool engine_drain(struct engine *engine, size_t steps)
{
    struct machine *machine = engine->machine;
    struct service service;
    for (; steps > 0 && engine_has_backlog(engine); steps--)
        if (!background_step(engine, engine->scheme->worker,
                             max_i64(machine->events.now_ns, machine->thread_free_ns), &service))
            return false;
    return true;
}
