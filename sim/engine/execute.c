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

void plan_note_sent(struct engine *engine, const struct plan *plan, struct plan_io *sent,
                    struct io *parent, const struct service *service)
{
    const struct machine *machine = engine->machine;
    sent->request = parent;
    sent->account = parent ? parent->account : NULL;
    sent->sent_ns = service->finish_ns;
    sent->handover_ns = engine->handover_ns + plan->mapped_blocks * machine->handover_block_ns;
    engine->layer.ready_ns = machine->thread_free_ns;
    if (parent)
        io_hold(parent);
}

void plan_report_turn(struct engine *engine, const struct request *request, const struct plan *plan,
                      const struct plan_io *sent, const struct service *service, int64_t idle_ns)
{
    if (request)
        report_service(engine, request, sent->account, plan, service, idle_ns);
    else
        report_step(engine, plan, service);
    if (engine->machine->pools_threads && request && sent->account &&
        request->direction < DIRECTIONS)
        thread_pool_reorder(&engine->pool, service,
                            (struct held_request){sent->request, sent->handover_ns});
}

static void end(struct engine *engine, struct plan_io *sent)
{
    struct io *request = sent->request;
    int64_t finish_ns = sent->io.finish_ns;
    report_plan_end(engine, sent);
    engine->open_plans--;
    engine->plans_end_ns = max_i64(engine->plans_end_ns, finish_ns);
    io_close(&engine->ios, &sent->io);
    if (request) {
        engine->device_ns = finish_ns - sent->sent_ns;
        io_put(request, finish_ns + sent->handover_ns);
    }
}

void plan_end(struct io *io)
{
    report_ledger(io->owner);
    end(io->owner, (struct plan_io *)io);
}

bool engine_execute(struct engine *engine, const struct request *request, const struct plan *plan,
                    struct io *parent, struct service *service)
{
    struct machine *machine = engine->machine;
    int64_t idle_ns = machine->thread_free_ns;
    struct plan_io *sent = plan_open(engine, request, sizeof *sent, plan_end);
    if (!sent || !machine->ops->execute(machine, request, plan, &sent->io, service))
        return false;
    plan_note_sent(engine, plan, sent, parent, service);
    plan_report_turn(engine, request, plan, sent, service, idle_ns);
    /* Most devices know their finish at once, and do not hold the io. */
    io_extend(&sent->io, service->finish_ns);
    if (--sent->io.holders == 0)
        end(engine, sent);
    return true;
}
