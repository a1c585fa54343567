#include "engine/engine.h"

#include "engine/background.h"
#include "engine/control_link.h"
#include "engine/control_setup.h"
#include "engine/counts.h"
#include "engine/pipeline.h"
#include "engine/serve.h"

#include <stdlib.h>
#include <string.h>

static uint32_t piece_blocks_of(const struct scheme_type *type)
{
    return type->unit == UNIT_BLOCK ? 1 : type->piece_blocks ? type->piece_blocks : UINT32_MAX;
}

bool engine_init(struct engine *engine, const struct config *config,
                 const struct engine_setup *setup)
{
    struct machine *machine = setup->machine;
    struct scheme *scheme = setup->scheme;
    const struct hiods_controller_type *policy = controller_type_of(config);
    bool has_controller = scheme->job && !scheme->job->due_ns;
    *engine = (struct engine){
        .layer.submit = engine_submit,
        .machine = machine,
        .scheme = scheme,
        .checker = scheme->type->records ? NULL : setup->checker,
        .reports = setup->reports,
        .observer = setup->observer,
        .piece_blocks = piece_blocks_of(scheme->type),
        .handover_ns = scheme->mode == MODE_NONE ? 0 : machine->handover_ns,
        .digests_writes = machine->ops->digest && scheme_hashes_writes(scheme->type),
        .has_controller = has_controller,
        .job_is_enabled =
            scheme->job && (scheme->job->due_ns ||
                            controller_options_of(config).background_mode != HIODS_BACKGROUND_OFF),
        .tells_arrivals = has_controller && (policy->arrival || scheme->view.describe_arrival ||
                                             setup->reports_decisions),
        .tells_outcomes = policy->outcome != NULL,
        .reports_decisions = setup->reports_decisions,
    };
    if (!(engine->controller = controller_create(config, scheme, machine)) ||
        (scheme->type->pipeline && !(engine->pipeline = pipeline_create(engine))) ||
        !thread_pool_init(&engine->pool, machine) || !background_init(engine))
        return false;
    scheme->duplicates_by_stream = engine->counts.duplicates_inline;
    if (scheme->algorithms && machine->ops->use_algorithms)
        machine->ops->use_algorithms(machine, scheme->algorithms);
    store_send_discards(scheme->store, machine->takes_discards && !scheme->type->sends_no_discards);
    engine_restart(engine);
    return true;
}

void engine_release(struct engine *engine)
{
    hiods_control_destroy(engine->controller);
    scheme_destroy(engine->scheme);
    pipeline_destroy(engine->pipeline);
    io_pool_release(&engine->ios);
    free(engine->workers);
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
    engine->scheme->deferred_blocks = engine->duplicates_told = 0;
    memset(engine->scheme->counters, 0, sizeof engine->scheme->counters);
    note_peaks(engine);
}

void engine_end_workload(struct engine *engine)
{
    integrate_space(engine);
    const struct block_store *store = engine->scheme->store;
    engine->counts.space.has_ended = true;
    engine->counts.space.saved_blocks_at_end =
        (int64_t)store_logical_blocks(store) - (int64_t)store_physical_blocks(store);
}

uint64_t engine_blocks_offline(const struct engine *engine)
{
    const struct scheme *scheme = engine->scheme;
    return scheme->type->is_plugin ? min_u64(scheme->deferred_blocks, engine->counts.blocks_written)
                                   : engine->counts.blocks_offline;
}

int64_t engine_memory_bytes(const struct engine *engine)
{
    const struct scheme *scheme = engine->scheme;
    const int64_t *store_bytes = engine->machine->metadata_memory_bytes;
    return (scheme->type->records ? scheme->type->records->memory_bytes(scheme)
                                  : scheme->memory_bytes) +
           (scheme->uses_backend && store_bytes ? *store_bytes : 0);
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
