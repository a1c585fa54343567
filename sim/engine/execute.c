#include "engine/execute.h"

#include "engine/reporting.h"

void *plan_open(struct engine *engine, const struct request *request, size_t size,
                void (*done)(struct io *io))
{
    struct plan_io *sent = io_open(&engine->ios, size, done, engine, engine->machine->error);
    if (!sent)
        return NULL;
    sent->io.use = request ? USE_DATA : USE_BACKGROUND;
    sent->io.visit = (struct device_visit){0};
    engine->open_plans++;
    return sent;
}

static int64_t handover_ns_of(const struct engine *engine, const struct plan *plan)
{
    return engine->handover_ns + plan->mapped_blocks * engine->machine->handover_block_ns;
}

void plan_note_sent(struct engine *engine, const struct plan *plan, struct plan_io *sent,
                    struct io *parent, const struct service *service)
{
    sent->request = parent;
    sent->account = parent ? parent->account : NULL;
    sent->sent_ns = service->finish_ns;
    sent->handover_ns = handover_ns_of(engine, plan);
    engine->layer.ready_ns = engine->machine->thread_free_ns;
    if (parent)
        io_hold(parent);
}

void plan_report_turn(struct engine *engine, const struct request *request, const struct plan *plan,
                      const struct plan_io *sent, const struct service *service, int64_t idle_ns)
{
    report_service(engine, request, sent->account, plan, service, idle_ns, (struct device_wait){0});
    if (engine->machine->pools_threads && request && sent->account &&
        request->direction < DIRECTIONS)
        thread_pool_reorder(&engine->pool, service,
                            (struct held_request){sent->request, sent->handover_ns});
}

static void close_plan(struct engine *engine, struct io *io)
{
    engine->open_plans--;
    engine->plans_end_ns = max_i64(engine->plans_end_ns, io->finish_ns);
    io_close(&engine->ios, io);
}

void plan_end(struct io *io)
{
    struct engine *engine = io->owner;
    const struct plan_io *sent = (struct plan_io *)io;
    report_ledger(engine);
    report_plan_end(engine, sent);
    if (sent->account)
        account_add_visit(sent->account, io, sent->handover_ns);
    close_plan(engine, io);
    if (sent->request) {
        engine->device_ns = io->finish_ns - sent->sent_ns;
        io_put(sent->request, io->finish_ns + sent->handover_ns);
    }
}

/* Most devices know their finish at once, and then the request need not be held for the plan. */
static void end_at_once(struct engine *engine, const struct request *request,
                        const struct plan *plan, struct io *io, struct io *parent,
                        const struct service *service, int64_t idle_ns)
{
    struct account *account = parent ? parent->account : NULL;
    io_extend(io, service->finish_ns);
    struct device_wait wait = device_wait_of(io, service->finish_ns);
    engine->layer.ready_ns = engine->machine->thread_free_ns;
    if (parent) {
        int64_t handover_ns = handover_ns_of(engine, plan);
        engine->device_ns = wait.waited_ns;
        io_extend(parent, io->finish_ns + handover_ns);
        if (account)
            account_add_visit(account, io, handover_ns);
    }
    close_plan(engine, io);
    report_service(engine, request, account, plan, service, idle_ns, wait);
}

bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    struct io *parent, struct service *service)
{
    struct machine *machine = engine->machine;
    int64_t idle_ns = machine->thread_free_ns;
    struct plan_io *sent = plan_open(engine, request, sizeof *sent, plan_end);
    if (!sent || !machine->ops->execute(machine, request, plan, &sent->io, service))
        return false;
    if (sent->io.holders == 1 && !machine->pools_threads) {
        end_at_once(engine, request, plan, &sent->io, parent, service, idle_ns);
        return true;
    }
    plan_note_sent(engine, plan, sent, parent, service);
    plan_report_turn(engine, request, plan, sent, service, idle_ns);
    io_put(&sent->io, service->finish_ns);
    return true;
}
