#include "engine/execute.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

static int64_t handover_ns(const struct engine *engine)
{
    return engine->scheme->mode == MODE_NONE ? 0 : engine->machine->handover_ns;
}

/* Returns a plan of the device operations from `ops` on that are in one stage. */
static struct plan first_stage_of(struct plan plan, struct device_op *ops, size_t count)
{
    plan.device = ops;
    for (plan.device_count = 0;
         plan.device_count < count && ops[plan.device_count].stage == ops->stage;)
        plan.device_count++;
    plan.flushes &= plan.device_count == count;
    return plan;
}

static void begin_next_stage(void *owner)
{
    struct plan_io *sent = owner;
    struct machine *machine = ((struct engine *)sent->io.owner)->machine;
    struct plan stage = first_stage_of(
        (struct plan){.on_own_thread = true, .is_later_stage = true, .flushes = sent->flushes_last},
        sent->later_ops + sent->next_op, sent->op_count - sent->next_op);
    struct service service = {0};
    sent->next_op += stage.device_count;
    io_hold(&sent->io);
    if (machine->ops->execute(machine, NULL, &stage, &sent->io, &service))
        io_put(&sent->io, service.finish_ns);
}

NOINLINE static bool execute_first_stage(struct engine *engine, const struct request *request,
                                         const struct plan *plan, struct plan_io *sent,
                                         struct service *service)
{
    struct machine *machine = engine->machine;
    struct plan stage = first_stage_of(*plan, plan->device, plan->device_count);
    if ((!sent->later_ops && !event_register(&machine->events, &sent->next_stage, begin_next_stage,
                                             sent, machine->error)) ||
        !array_reserve(sent->later_ops, sent->op_capacity, plan->device_count, machine->error))
        return false;
    memcpy(sent->later_ops, plan->device, plan->device_count * sizeof *plan->device);
    sent->next_op = stage.device_count;
    sent->op_count = plan->device_count;
    sent->flushes_last = plan->flushes;
    return machine->ops->execute(machine, request, &stage, &sent->io, service);
}

/* The device's share of a plan is known only when its io finishes. */
static void plan_done(struct io *io)
{
    struct engine *engine = io->owner;
    struct plan_io *sent = (struct plan_io *)io;
    struct io *request = sent->request;
    int64_t finish_ns = io->finish_ns;
    if (sent->next_op < sent->op_count) {
        event_schedule(&engine->machine->events, &sent->next_stage, finish_ns);
        return;
    }
    engine->counts
        .stage_ns[sent->is_background ? WORK_BACKGROUND : WORK_FOREGROUND][STAGE_DEVICE] +=
        (double)(finish_ns - sent->sent_ns);
    if (request)
        engine->device_ns = finish_ns - sent->sent_ns;
    throttle_note_done(sent);
    if (sent->ticket)
        engine->scheme->type->plan_done(engine->scheme, sent->ticket, finish_ns);
    io_close(&engine->ios, io);
    if (request)
        io_put(request, finish_ns + handover_ns(engine));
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

/* The client waits only for room in the buffer, and for its data to be copied there. */
NOINLINE static void acknowledge_from_buffer(struct engine *engine, uint32_t blocks,
                                             struct plan_io *sent, struct io *request)
{
    const struct machine *machine = engine->machine;
    int64_t room_ns = throttle_admit(&engine->throttle, sent, blocks, request);
    engine->layer.ready_ns =
        max_i64(machine->events.now_ns, room_ns) + machine->request_ns + blocks * machine->block_ns;
    io_extend(request, engine->layer.ready_ns);
}

bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    int64_t issued_ns, struct io *parent, struct service *service)
{
    struct machine *machine = engine->machine;
    *service = (struct service){0};
    struct plan_io *sent = io_open(&engine->ios, sizeof *sent, plan_done, engine, machine->error);
    if (!sent || !(plan->last_stage > 0 && !engine->is_draining
                       ? execute_first_stage(engine, request, plan, sent, service)
                       : machine->ops->execute(machine, request, plan, &sent->io, service)))
        return false;
    enum work_kind kind = request ? WORK_FOREGROUND : WORK_BACKGROUND;
    double *stage_ns = engine->counts.stage_ns[kind];

    stage_ns[STAGE_QUEUE] += (double)(service->start_ns - issued_ns + service->remote_queue_ns);
    stage_ns[STAGE_HASH] += (double)service->hash_ns;
    stage_ns[STAGE_METADATA] += (double)service->metadata_ns;
    stage_ns[STAGE_CPU] += (double)cpu_ns_of(service);
    if (parent && parent->timing)
        time_request(engine, parent->timing, service, issued_ns);
    if (service->network_ns | service->device_ns) {
        stage_ns[STAGE_NETWORK] += (double)service->network_ns;
        stage_ns[STAGE_DEVICE] += (double)service->device_ns;
    }
    sent->is_background = !request;
    sent->sent_ns = service->finish_ns;
    sent->ticket = plan->ticket;
    sent->request = plan->buffered_blocks > 0 ? NULL : parent;
    engine->layer.ready_ns = machine->thread_free_ns;
    if (parent)
        io_extend(parent, plan->not_before_ns);
    if (sent->request) {
        stage_ns[STAGE_QUEUE] += (double)handover_ns(engine);
        io_hold(parent);
    } else if (parent) {
        acknowledge_from_buffer(engine, plan->buffered_blocks, sent, parent);
    }
    io_put(&sent->io, service->finish_ns);
    return true;
}

void engine_release_plans(struct engine *engine)
{
    for (struct io *io = engine->ios.allocated; io; io = io->next_allocated)
        free(((struct plan_io *)io)->later_ops);
    io_pool_release(&engine->ios);
}
