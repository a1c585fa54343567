#include "engine/control_link.h"

#include "engine/reporting.h"

int64_t engine_offline_ns(const struct engine *engine)
{
    bool is_offline = engine->scheme->mode == MODE_OFFLINE;
    return engine->counts.offline_ns +
           (is_offline ? engine->machine->events.now_ns - engine->mode_since_ns : 0);
}

/* A switch is a change of the whole engine's mode, for which the controller gives a reason. */
static void follow_decision(struct engine *engine)
{
    const struct hiods_decision *decision = engine->decision;
    struct scheme *scheme = engine->scheme;
    bool is_offline = decision->mode == HIODS_OFFLINE;
    bool switches = decision->reason && is_offline != engine->switched_offline;
    engine->counts.offline_ns = engine_offline_ns(engine);
    engine->mode_since_ns = engine->machine->events.now_ns;
    engine->counts.per_write_mode_changes +=
        !switches && scheme->mode != (enum dedup_mode)decision->mode;
    scheme->mode = (enum dedup_mode)decision->mode;
    if (switches) {
        engine->switched_offline = is_offline;
        engine->observer.switched(engine->observer.run, scheme->mode, decision->reason);
    } else if (decision->reason) {
        engine->observer.noticed(engine->observer.run, decision->reason);
    }
}

void engine_tell_controller(struct engine *engine, enum hiods_event_kind kind, int64_t time_ns,
                            struct hiods_event *event)
{
    struct scheme *scheme = engine->scheme;
    event->kind = kind;
    event->time_ns = time_ns;
    event->backlog_steps = scheme->backlog;
    event->free_blocks = store_free_blocks(scheme->store);
    const struct hiods_decision *decision = engine->decision =
        hiods_control_observe(engine->controller, event);
    if (decision->reason || scheme->mode != (enum dedup_mode)decision->mode)
        follow_decision(engine);
    if (engine->reports_decisions)
        report_decision(engine, event);
}

void engine_tell_arrival(struct engine *engine, struct hiods_event *work)
{
    const struct server_view *view = &engine->scheme->view;
    int64_t now_ns = engine->machine->events.now_ns;
    work->started_ns = 0;
    work->mode = HIODS_INLINE;
    if (view->describe_arrival)
        view->describe_arrival(work, view->target_iops, now_ns, now_ns, engine->last_exit_ns);
    engine_tell_controller(engine, HIODS_ARRIVAL, now_ns, work);
    if (view->describe_arrival)
        work->device_ns = 0;
}

static void tell_count(struct engine *engine, enum hiods_event_kind kind, int64_t time_ns,
                       uint64_t blocks)
{
    if (blocks > 0)
        engine_tell_controller(
            engine, kind, time_ns,
            &(struct hiods_event){.blocks = (uint32_t)min_u64(blocks, UINT32_MAX)});
}

static void tell_outcome(struct engine *engine, int64_t time_ns)
{
    struct scheme *scheme = engine->scheme;
    uint64_t duplicates = scheme->duplicates_inline + scheme->duplicates_offline;
    tell_count(engine, HIODS_DUPLICATES, time_ns, duplicates - engine->duplicates_told);
    tell_count(engine, HIODS_OVERWRITES, time_ns, scheme->clean_overwritten);
    engine->duplicates_told = duplicates;
    scheme->clean_overwritten = 0;
}

void engine_tell_completion(struct engine *engine, struct hiods_event *work,
                            const struct service *service)
{
    work->started_ns = max_i64(0, service->start_ns - engine->machine->unreported_ns);
    engine->machine->unreported_ns = 0;
    work->mode = engine->decision->mode;
    if (engine->tells_outcomes)
        tell_outcome(engine, service->finish_ns);
    engine_tell_controller(engine, HIODS_COMPLETION, service->finish_ns, work);
}
