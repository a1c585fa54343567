/* How the engine puts a plan's time in its request's account, and in reports. */
#pragma once

#include "engine/engine.h"

void account_add_rare_service(struct account *account, const struct service *service);

static inline void account_add_service(struct account *account, const struct service *service)
{
    int64_t queue_ns = service->start_ns - account->until_ns, cpu_ns = service_cpu_ns(service);
    if ((queue_ns | cpu_ns) < 0 || service->other_ns) {
        account_add_rare_service(account, service);
        return;
    }
    account->part_ns[WAIT_FOR_ENGINE] += queue_ns;
    account->part_ns[ORIGIN_HASH] += service->hash_ns;
    account->part_ns[ORIGIN_METADATA] += service->metadata_ns;
    account->part_ns[ORIGIN_CPU] += cpu_ns;
    account->until_ns = service->finish_ns;
}

/* Says whether the request was kept from a thread that has been idle since `idle_ns`. Write-back
 * has pages ready all the time. */
static inline bool was_held_back(const struct request *request, const struct account *account,
                                 int64_t idle_ns)
{
    return (request->flags & FROM_CACHE && request->direction == WRITE) ||
           (account && account->until_ns < idle_ns);
}

/* `request` is NULL for a step of the job. The last two arguments are as in struct turn_report. */
static inline void report_turn(struct engine *engine, const struct request *request,
                               const struct plan *plan, const struct service *service,
                               int64_t wait_ns, struct device_wait device)
{
    struct reports *reports = engine->reports;
    reports->turns += !plan->on_own_thread;
    bool is_rare = service->other_ns != 0;
    struct turn_report *turn =
        report_add(reports, REPORT_TURN, is_rare ? sizeof *turn : PLAIN_TURN_BYTES);
    turn->work = !request                      ? TURN_OF_JOB
                 : request->direction == FLUSH ? TURN_OF_FLUSH
                                               : TURN_OF_REQUEST;
    turn->stream = request ? (uint8_t)stream_of(request->address) : 0;
    turn->on_own_thread = plan->on_own_thread;
    turn->wait_ns = wait_ns;
    turn->device = device;
    memcpy(turn->device_busy_ns, engine->machine->ledger.busy_ns, sizeof turn->device_busy_ns);
    if (is_rare)
        turn->service = *service;
    else
        memcpy(&turn->service, service, offsetof(struct service, remote_queue_ns));
}

/* Reports a thread's turn at a plan, and adds it to the request's account if there is one.
 * `request` is NULL for a step of the job. The thread was free from `idle_ns`. */
static inline void report_service(struct engine *engine, const struct request *request,
                                  struct account *account, const struct plan *plan,
                                  const struct service *service, int64_t idle_ns,
                                  struct device_wait device)
{
    int64_t wait_ns = 0;
    if (!request && !engine->scheme->is_draining)
        wait_ns = service->start_ns - engine->machine->events.now_ns;
    else if (request && service->start_ns > idle_ns && was_held_back(request, account, idle_ns))
        wait_ns = service->start_ns - idle_ns;
    if (account) {
        account->mode = (int16_t)engine->scheme->mode;
        account->turns_before = engine->reports->turns;
        account_add_service(account, service);
    }
    report_turn(engine, request, plan, service, wait_ns, device);
}

/* Takes the io of a plan that has ended, and whose thread let go of it at `sent_ns`. */
static inline struct device_wait device_wait_of(const struct io *io, int64_t sent_ns)
{
    int64_t waited_ns = io->finish_ns - sent_ns;
    return (struct device_wait){
        waited_ns, io->visit.served_use == USE_FLUSH ? min_i64(waited_ns, io->visit.served_ns) : 0};
}

/* A request's account keeps the visit of the plan that ends last. */
static inline void account_add_visit(struct account *account, const struct io *io,
                                     int64_t handover_ns)
{
    if (io->finish_ns + handover_ns >= account->device_until_ns + account->handover_ns) {
        account->device_until_ns = io->finish_ns;
        account->handover_ns = handover_ns;
        account->visit = io->visit;
    }
}

void report_plan_end(struct engine *engine, const struct plan_io *sent);
void report_ledger(struct engine *engine);
void report_decision(struct engine *engine, const struct hiods_event *event);
