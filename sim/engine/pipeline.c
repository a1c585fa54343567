#include "engine/pipeline.h"

#include "base/memory.h"
#include "engine/execute.h"
#include "engine/reporting.h"
#include "engine/throttle_watch.h"
#include "engine/timetable.h"
#include "engine/write_buffer.h"

#include <stdlib.h>

struct pipelined_plan {
    struct buffered_plan buffered;
    uint64_t ticket, gate;
    struct pipelined_plan *next_at_gate;

    /* The operations of the stages that have not begun are those from `next_op` on. */
    struct device_op *ops;
    size_t next_op, op_count, op_capacity;
    bool flushes_last;
    struct event next_stage;
};

struct pipeline {
    struct engine *engine;
    const struct pipeline_type *type;
    struct write_buffer buffer;
    struct throttle_watch throttle;
    struct pipelined_plan *at_gate; /* The list of plans that wait for the scheme. */
    bool buffer_was_full;           /* The latest buffered write had to wait for room. */
};

static struct io *io_of(struct pipelined_plan *sent)
{
    return &sent->buffered.plan.io;
}

/* Returns a plan of the device operations from `ops` on that are in this stage. */
static struct plan stage_from(struct plan plan, struct device_op *ops, size_t count, uint8_t stage)
{
    plan.device = ops;
    for (plan.device_count = 0; plan.device_count < count && ops[plan.device_count].stage == stage;)
        plan.device_count++;
    plan.flushes &= plan.device_count == count;
    return plan;
}

static void begin_next_stage(void *owner)
{
    struct pipelined_plan *sent = owner;
    struct io *io = io_of(sent);
    struct machine *machine = ((struct engine *)io->owner)->machine;
    struct plan stage = stage_from(
        (struct plan){.on_own_thread = true, .is_later_stage = true, .flushes = sent->flushes_last},
        sent->ops + sent->next_op, sent->op_count - sent->next_op, sent->ops[sent->next_op].stage);
    struct service service;
    sent->next_op += stage.device_count;
    io_hold(io);
    if (machine->ops->execute(machine, NULL, &stage, io, &service))
        io_put(io, service.finish_ns);
}

static bool execute_first_stage(struct machine *machine, const struct request *request,
                                const struct plan *plan, struct pipelined_plan *sent,
                                struct service *service)
{
    struct plan stage = stage_from(*plan, plan->device, plan->device_count, 0);
    if ((!sent->ops && !event_register(&machine->events, &sent->next_stage, begin_next_stage, sent,
                                       machine->error)) ||
        !array_reserve(sent->ops, sent->op_capacity, plan->device_count, machine->error))
        return false;
    memcpy(sent->ops, plan->device, plan->device_count * sizeof *plan->device);
    sent->next_op = stage.device_count;
    sent->op_count = plan->device_count;
    sent->flushes_last = plan->flushes;
    return machine->ops->execute(machine, request, &stage, io_of(sent), service);
}

/* A job that has been stopped would never open the gate. */
static void let_through_gate(struct pipeline *pipeline)
{
    const struct engine *engine = pipeline->engine;
    struct pipelined_plan **link = &pipeline->at_gate, *passing = NULL;
    for (struct pipelined_plan *sent; (sent = *link);) {
        int64_t opens_ns = pipeline->type->gate_opens_ns(engine->scheme, sent->gate);
        if (opens_ns == NEVER && engine->state == ENGINE_RUNNING) {
            link = &sent->next_at_gate;
            continue;
        }
        io_extend(io_of(sent), opens_ns == NEVER ? 0 : opens_ns);
        *link = sent->next_at_gate;
        sent->next_at_gate = passing;
        passing = sent;
    }
    for (struct pipelined_plan *sent; (sent = passing);) {
        passing = sent->next_at_gate;
        sent->gate = 0;
        io_put(io_of(sent), 0);
    }
}

static void return_ticket(struct pipeline *pipeline, struct pipelined_plan *sent)
{
    uint64_t ticket = sent->ticket;
    sent->ticket = 0;
    if (ticket)
        pipeline->type->plan_done(pipeline->engine->scheme, ticket, io_of(sent)->finish_ns);
    if (pipeline->at_gate)
        let_through_gate(pipeline);
    timetable_consult(pipeline->engine);
}

static void stage_done(struct io *io)
{
    struct engine *engine = io->owner;
    struct pipeline *pipeline = engine->pipeline;
    struct pipelined_plan *sent = (struct pipelined_plan *)io;
    if (sent->gate) {
        io_hold(io);
        sent->next_at_gate = pipeline->at_gate;
        pipeline->at_gate = sent;
        return_ticket(pipeline, sent);
    } else if (sent->next_op < sent->op_count) {
        event_schedule(&engine->machine->events, &sent->next_stage, io->finish_ns);
    } else {
        write_buffer_note_done(&sent->buffered);
        if (io->use == USE_BACKGROUND) {
            pipeline->throttle.open_steps--;
            pipeline->throttle.steps_end_ns =
                max_i64(pipeline->throttle.steps_end_ns, io->finish_ns);
        }
        if (sent->ticket)
            return_ticket(pipeline, sent);
        plan_end(io);
    }
}

/* The client waits only for room in the buffer, and for its data to be copied there. Returns
 * whether the buffer was full. */
static bool acknowledge_from_buffer(struct pipeline *pipeline, uint32_t blocks,
                                    struct pipelined_plan *sent, struct io *request)
{
    struct engine *engine = pipeline->engine;
    const struct machine *machine = engine->machine;
    uint32_t holders = request->holders;
    /* A later piece of a request is copied after the one before. */
    bool is_later_piece = request->finish_ns > machine->events.now_ns;
    int64_t turn_ns = is_later_piece ? request->finish_ns : machine->events.now_ns;
    int64_t room_ns =
        max_i64(turn_ns, write_buffer_admit(&pipeline->buffer, &sent->buffered, blocks, request));
    engine->layer.ready_ns =
        room_ns + (is_later_piece ? 0 : machine->request_ns) + blocks * machine->block_ns;
    io_extend(request, engine->layer.ready_ns);
    struct account *account = request->account;
    if (account) {
        account->mode = (int16_t)engine->scheme->mode;
        account->turns_before = UINT64_MAX;
        account_add(account, WAIT_FOR_ENGINE, room_ns);
        account_add(account, ORIGIN_CPU, engine->layer.ready_ns);
        if (request->holders > holders)
            account->open_wait = WAIT_FOR_ENGINE;
    }
    return room_ns > turn_ns || request->holders > holders;
}

/* Returns what a plan that sleeps is waiting for. A read sleeps only for room in the device's
 * queue. */
static enum origin reason_for_sleep(struct pipeline *pipeline, const struct request *request)
{
    enum origin origin = request && request->direction == READ ? ORIGIN_DEVICE
                         : throttle_wastes_time(&pipeline->throttle)
                             ? ORIGIN_THROTTLE
                             : timetable_occupation(pipeline->engine);
    bool awaits_device = origin == ORIGIN_DEVICE || origin == ORIGIN_METADATA_IO;
    return awaits_device && device_is_taken_by_others(&pipeline->throttle.device,
                                                      &pipeline->engine->machine->ledger, USE_DATA)
               ? WAIT_FOR_DEVICE
               : origin;
}

bool pipeline_execute(struct pipeline *pipeline, const struct request *request, struct io *parent,
                      struct service *service)
{
    struct engine *engine = pipeline->engine;
    struct machine *machine = engine->machine;
    struct scheme *scheme = engine->scheme;
    const struct plan *plan = scheme->plan;
    if (pipeline->type->end_plan)
        pipeline->type->end_plan(scheme);

    int64_t idle_ns = machine->thread_free_ns;
    struct pipelined_plan *sent = plan_open(engine, request, sizeof *sent, stage_done);
    if (!sent)
        return false;
    struct throttle_watch *throttle = &pipeline->throttle;
    throttle_watch_until(throttle, machine->events.now_ns);
    throttle->open_steps += !request;
    if (plan->not_before_ns | plan->sleeps_until_ns) {
        machine->throttled_by = reason_for_sleep(pipeline, request);
        throttle->sleeping_until_ns = max_i64(throttle->sleeping_until_ns, plan->sleeps_until_ns);
    }
    if (!(plan->last_stage > 0 && !scheme->is_draining
              ? execute_first_stage(machine, request, plan, sent, service)
              : machine->ops->execute(machine, request, plan, io_of(sent), service)))
        return false;
    sent->ticket = plan->ticket;
    sent->gate = plan->gate;

    bool is_buffered = parent && plan->buffered_blocks > 0;
    plan_note_sent(engine, plan, &sent->buffered.plan, is_buffered ? NULL : parent, service);
    if (is_buffered) {
        /* Only a full buffer can keep a buffered write from an idle thread. */
        report_turn(engine, request, plan, service,
                    pipeline->buffer_was_full ? max_i64(0, service->start_ns - idle_ns) : 0,
                    (struct device_wait){0});
        pipeline->buffer_was_full =
            acknowledge_from_buffer(pipeline, plan->buffered_blocks, sent, parent);
    } else {
        plan_report_turn(engine, request, plan, &sent->buffered.plan, service, idle_ns);
    }
    io_put(io_of(sent), service->finish_ns);
    if (scheme->job_may_be_due)
        timetable_consult(engine);
    return true;
}

struct pipeline *pipeline_create(struct engine *engine)
{
    struct error *error = engine->machine->error;
    struct pipeline *pipeline = memory_alloc(1, sizeof *pipeline, error);
    if (!pipeline)
        return NULL;
    pipeline->engine = engine;
    pipeline->type = engine->scheme->type->pipeline;
    if (write_buffer_init(&pipeline->buffer, pipeline->type->buffer_blocks, error))
        return pipeline;
    free(pipeline);
    return NULL;
}

void pipeline_destroy(struct pipeline *pipeline)
{
    if (!pipeline)
        return;
    for (struct io *io = pipeline->engine->ios.allocated; io; io = io->next_allocated)
        free(((struct pipelined_plan *)io)->ops);
    write_buffer_release(&pipeline->buffer);
    free(pipeline);
}
