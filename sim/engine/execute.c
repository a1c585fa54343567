#include "engine/execute.h"
#include "base/memory.h"
#include "engine/timetable.h"

#include <stdlib.h>
#include <string.h>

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
    struct plan_io *sent = owner;
    struct machine *machine = ((struct engine *)sent->io.owner)->machine;
    struct plan stage = stage_from(
        (struct plan){.on_own_thread = true, .is_later_stage = true, .flushes = sent->flushes_last},
        sent->later_ops + sent->next_op, sent->op_count - sent->next_op,
        sent->later_ops[sent->next_op].stage);
    struct service service;
    service_clear(&service);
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
    struct plan stage = stage_from(*plan, plan->device, plan->device_count, 0);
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

/* A job that has been stopped would never open the gate. */
static void let_through_gate(struct engine *engine)
{
    struct plan_io **link = &engine->at_gate, *passing = NULL;
    for (struct plan_io *sent; (sent = *link);) {
        int64_t opens_ns = engine->scheme->type->gate_opens_ns(engine->scheme, sent->gate);
        if (opens_ns == NEVER && engine->state == ENGINE_RUNNING) {
            link = &sent->next_at_gate;
            continue;
        }
        io_extend(&sent->io, opens_ns == NEVER ? 0 : opens_ns);
        *link = sent->next_at_gate;
        sent->next_at_gate = passing;
        passing = sent;
    }
    for (struct plan_io *sent; (sent = passing);) {
        passing = sent->next_at_gate;
        sent->gate = 0;
        io_put(&sent->io, 0);
    }
}

NOINLINE static void report_to_scheme(struct engine *engine, struct plan_io *sent)
{
    uint64_t ticket = sent->ticket;
    sent->ticket = 0;
    if (ticket)
        engine->scheme->type->plan_done(engine->scheme, ticket, sent->io.finish_ns);
    if (engine->at_gate)
        let_through_gate(engine);
    if (has_timetable(engine))
        timetable_consult(engine);
}

NOINLINE static void reach_gate(struct engine *engine, struct plan_io *sent)
{
    io_hold(&sent->io);
    sent->next_at_gate = engine->at_gate;
    engine->at_gate = sent;
    report_to_scheme(engine, sent);
}

/* The device's share of a plan is known only when its io finishes. */
static void plan_done(struct io *io)
{
    struct engine *engine = io->owner;
    struct plan_io *sent = (struct plan_io *)io;
    struct io *request = sent->request;
    int64_t finish_ns = io->finish_ns;
    if (sent->gate) {
        reach_gate(engine, sent);
        return;
    }
    if (sent->next_op < sent->op_count) {
        event_schedule(&engine->machine->events, &sent->next_stage, finish_ns);
        return;
    }
    if (sent->is_background)
        engine->counts.background_ns[STAGE_DEVICE] += (double)(finish_ns - sent->sent_ns);
    else if (engine->history)
        history_add_visit(engine->history, finish_ns - sent->sent_ns, io->visit);
    struct account *account = request && !sent->is_displaced ? request->account : NULL;
    if (account &&
        finish_ns + sent->handover_ns >= account->device_until_ns + account->handover_ns) {
        account->device_until_ns = finish_ns;
        account->handover_ns = sent->handover_ns;
        account->visit = io->visit;
    }
    if (request)
        engine->device_ns = finish_ns - sent->sent_ns;
    throttle_note_done(sent);
    if (sent->ticket)
        report_to_scheme(engine, sent);
    engine->open_plans--;
    engine->plans_end_ns = max_i64(engine->plans_end_ns, finish_ns);
    io_close(&engine->ios, io);
    if (request)
        io_put(request, finish_ns + sent->handover_ns);
}

/* The order of the parts matters only where a request's plans overlap. */
static void add_to_account(struct account *account, const struct service *service)
{
    int64_t at_ns = service->start_ns, cpu_ns = service_cpu_ns(service);
    if (account->until_ns <= at_ns && !service->other_ns && cpu_ns >= 0) {
        account->part_ns[WAIT_FOR_ENGINE] += at_ns - account->until_ns;
        account->part_ns[ORIGIN_HASH] += service->hash_ns;
        account->part_ns[ORIGIN_METADATA] += service->metadata_ns;
        account->part_ns[ORIGIN_CPU] += cpu_ns;
        account->until_ns = service->finish_ns;
        return;
    }
    account_add(account, WAIT_FOR_ENGINE, at_ns);
    account_add(account, ORIGIN_HASH, min_i64(at_ns += service->hash_ns, service->finish_ns));
    account_add(account, ORIGIN_METADATA,
                min_i64(at_ns += service->metadata_ns, service->finish_ns));
    if (service->other_ns) {
        account_add(account, WAIT_FOR_ENGINE, at_ns += service->remote_queue_ns);
        for (enum origin origin = 0; origin < THREAD_ORIGINS; origin++)
            if (service->origin_ns[origin])
                account_add(account, origin,
                            min_i64(at_ns += service->origin_ns[origin], service->finish_ns));
    }
    account_add(account, ORIGIN_CPU, service->finish_ns);
}

/* Interrupts that the background job caused are its time, whichever plan's thread took them. */
NOINLINE static void count_rare_work(struct engine_counts *counts, double *stage_ns,
                                     const struct service *service)
{
    stage_ns[STAGE_QUEUE] += (double)service->remote_queue_ns;
    counts->background_ns[STAGE_CPU] += (double)service->origin_ns[ORIGIN_BACKGROUND];
    for (enum origin origin = 0; origin < THREAD_ORIGINS; origin++)
        stage_ns[stage_of(origin)] +=
            (double)(origin != ORIGIN_BACKGROUND ? service->origin_ns[origin] : 0);
}

static void count_work(struct engine *engine, bool is_background, const struct service *service)
{
    double *stage_ns =
        is_background ? engine->counts.background_ns : engine->counts.request_work_ns;
    if (is_background && !engine->scheme->is_draining)
        stage_ns[STAGE_QUEUE] += (double)(service->start_ns - engine->machine->events.now_ns);
    stage_ns[STAGE_HASH] += (double)service->hash_ns;
    stage_ns[STAGE_METADATA] += (double)service->metadata_ns;
    stage_ns[STAGE_CPU] += (double)service_cpu_ns(service);
    if (service->other_ns)
        count_rare_work(&engine->counts, stage_ns, service);
}

/* Says whether the request was kept from a thread that has been idle since `idle_ns`. Write-back
 * has pages ready all the time, and a buffered write can be held back only by a full buffer. */
static bool was_held_back(const struct engine *engine, const struct request *request,
                          const struct plan *plan, const struct io *parent, int64_t idle_ns)
{
    if (plan->buffered_blocks > 0)
        return engine->buffer_was_full;
    if (!request || !parent)
        return false;
    return (request->flags & FROM_CACHE && request->direction == WRITE) ||
           (parent->account && parent->account->until_ns < idle_ns);
}

/* The client waits only for room in the buffer, and for its data to be copied there. */
NOINLINE static void acknowledge_from_buffer(struct engine *engine, uint32_t blocks,
                                             struct plan_io *sent, struct io *request)
{
    const struct machine *machine = engine->machine;
    uint32_t holders = request->holders;
    /* A later piece of a request is copied after the one before. */
    bool is_later_piece = request->finish_ns > machine->events.now_ns;
    int64_t turn_ns = is_later_piece ? request->finish_ns : machine->events.now_ns;
    int64_t room_ns = max_i64(turn_ns, throttle_admit(&engine->throttle, sent, blocks, request));
    engine->buffer_was_full = room_ns > turn_ns || request->holders > holders;
    engine->layer.ready_ns =
        room_ns + (is_later_piece ? 0 : machine->request_ns) + blocks * machine->block_ns;
    io_extend(request, engine->layer.ready_ns);
    if (request->account) {
        account_add(request->account, WAIT_FOR_ENGINE, room_ns);
        account_add(request->account, ORIGIN_CPU, engine->layer.ready_ns);
        if (request->holders > holders)
            request->account->open_wait = WAIT_FOR_ENGINE;
    }
}

static void tie_to_request(struct engine *engine, const struct plan *plan, struct plan_io *sent,
                           struct io *request, const struct service *service)
{
    struct account *account = request->account;

    if (plan->buffered_blocks > 0) {
        acknowledge_from_buffer(engine, plan->buffered_blocks, sent, request);
        return;
    }
    io_hold(sent->request = request);
    if (account)
        add_to_account(account, service);
}

bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    struct io *parent, struct service *service)
{
    struct machine *machine = engine->machine;
    struct history *history = engine->history;
    int64_t idle_ns = machine->thread_free_ns;
    struct plan_io *sent = io_open(&engine->ios, sizeof *sent, plan_done, engine, machine->error);
    if (!sent)
        return false;
    engine->open_plans++;
    sent->io.use = request ? USE_DATA : USE_BACKGROUND;
    sent->io.visit = (struct device_visit){0};
    service_clear(service);
    if (plan->not_before_ns | plan->sleeps_until_ns)
        machine->throttled_by = timetable_occupation(engine);
    if (!(plan->last_stage > 0 && !engine->scheme->is_draining
              ? execute_first_stage(engine, request, plan, sent, service)
              : machine->ops->execute(machine, request, plan, &sent->io, service)))
        return false;

    count_work(engine, !request, service);
    if (parent && parent->account) {
        parent->account->mode = (int16_t)engine->scheme->mode;
        parent->account->plans_before =
            history && !plan->buffered_blocks ? history->plans : UINT64_MAX;
    }
    if (history && !plan->on_own_thread)
        history_add(history, machine, request, service,
                    service->start_ns > idle_ns &&
                            was_held_back(engine, request, plan, parent, idle_ns)
                        ? service->start_ns - idle_ns
                        : 0);

    sent->is_background = !request;
    sent->is_displaced = false;
    sent->sent_ns = service->finish_ns;
    sent->handover_ns =
        engine->scheme->mode == MODE_NONE
            ? 0
            : machine->handover_ns + plan->mapped_blocks * machine->handover_block_ns;
    sent->ticket = plan->ticket;
    sent->gate = plan->gate;
    sent->request = NULL;
    engine->layer.ready_ns = machine->thread_free_ns;
    if (parent)
        tie_to_request(engine, plan, sent, parent, service);
    if (machine->pools_threads && request && sent->request && parent->account &&
        request->direction < DIRECTIONS)
        thread_pool_reorder(&engine->pool, service,
                            (struct held_request){parent, sent->handover_ns});
    io_put(&sent->io, service->finish_ns);
    return true;
}

void engine_release_plans(struct engine *engine)
{
    for (struct io *io = engine->ios.allocated; io; io = io->next_allocated)
        free(((struct plan_io *)io)->later_ops);
    io_pool_release(&engine->ios);
}
