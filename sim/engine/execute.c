#include "engine/execute.h"

static int64_t handover_ns(const struct engine *engine)
{
    return engine->scheme->mode == MODE_NONE ? 0 : engine->machine->handover_ns;
}

/* The device's share of a plan is known only when its io finishes. */
static void plan_done(struct io *io)
{
    struct engine *engine = io->owner;
    struct io *parent = io->parent;
    int64_t finish_ns = io->finish_ns;
    engine->counts.stage_ns[io->tag][STAGE_DEVICE] += (double)(finish_ns - io->start_ns);
    if (parent)
        engine->device_ns = finish_ns - io->start_ns;
    unfinished_note_done(io);
    if (io == engine->flushing) {
        engine->scheme->flush_ends_ns = finish_ns;
        engine->flushing = NULL;
    }
    io_close(&engine->ios, io);
    if (parent)
        io_put(parent, finish_ns + handover_ns(engine));
}

static int64_t cpu_ns_of(const struct service *service)
{
    return service->finish_ns - service->start_ns - service->hash_ns - service->metadata_ns -
           service->device_ns - service->remote_queue_ns - service->network_ns;
}

NOINLINE static void time_request(const struct engine *engine, struct request_timing *timing,
                                  const struct service *service, int64_t issued_ns)
{
    int64_t *stage_ns = timing->stage_ns;
    timing->reached_engine = true;
    timing->mode = engine->scheme->mode;
    stage_ns[STAGE_QUEUE] +=
        service->start_ns - issued_ns + service->remote_queue_ns + handover_ns(engine);
    stage_ns[STAGE_CPU] += cpu_ns_of(service);
    stage_ns[STAGE_HASH] += service->hash_ns;
    stage_ns[STAGE_METADATA] += service->metadata_ns;
    stage_ns[STAGE_NETWORK] += service->network_ns;
}

/* For a scheme with unfinished writes. Returns false if the request must wait for its plan. */
NOINLINE static bool acknowledge_early(struct engine *engine, const struct request *request,
                                       const struct plan *plan, struct io *io, struct io *parent)
{
    const struct machine *machine = engine->machine;
    if (plan->flushes) {
        engine->flushing = io;
        engine->scheme->flush_ends_ns = NEVER;
    }
    if (!request || !parent || request->direction != WRITE || request->flags & FUA ||
        request->blocks > engine->unfinished.limit_blocks)
        return false;
    int64_t room_ns = unfinished_add(&engine->unfinished, io, request->blocks, parent);
    engine->layer.ready_ns = max_i64(machine->events.now_ns, room_ns) + machine->request_ns +
                             request->blocks * machine->block_ns;
    io_extend(parent, engine->layer.ready_ns);
    return true;
}

bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    int64_t issued_ns, struct io *parent, struct service *service)
{
    struct machine *machine = engine->machine;
    *service = (struct service){0};
    struct io *io = io_open(&engine->ios, plan_done, engine, machine->error);
    if (!io || !machine->ops->execute(machine, request, plan, io, service))
        return false;
    enum work_kind kind = request ? WORK_FOREGROUND : WORK_BACKGROUND;
    double *stage_ns = engine->counts.stage_ns[kind];

    stage_ns[STAGE_QUEUE] += (double)(service->start_ns - issued_ns + service->remote_queue_ns);
    stage_ns[STAGE_HASH] += (double)service->hash_ns;
    stage_ns[STAGE_METADATA] += (double)service->metadata_ns;
    stage_ns[STAGE_CPU] += (double)cpu_ns_of(service);
    if (parent && parent->detail)
        time_request(engine, parent->detail, service, issued_ns);
    if (service->network_ns | service->device_ns) {
        stage_ns[STAGE_NETWORK] += (double)service->network_ns;
        stage_ns[STAGE_DEVICE] += (double)service->device_ns;
    }
    io->tag = kind;
    io->start_ns = service->finish_ns;
    engine->layer.ready_ns = machine->thread_free_ns;
    if (engine->unfinished.limit_blocks > 0 && acknowledge_early(engine, request, plan, io, parent))
        parent = NULL;
    io->parent = parent;
    if (parent) {
        stage_ns[STAGE_QUEUE] += (double)handover_ns(engine);
        io_hold(parent);
    }
    io_put(io, service->finish_ns);
    return true;
}
