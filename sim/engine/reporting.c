#include "engine/reporting.h"

/* The order of the parts matters only where a request's plans overlap. */
void account_add_rare_service(struct account *account, const struct service *service)
{
    int64_t at_ns = service->start_ns;
    account_add(account, WAIT_FOR_ENGINE, at_ns);
    account_add(account, ORIGIN_HASH, min_i64(at_ns += service->hash_ns, service->finish_ns));
    account_add(account, ORIGIN_METADATA,
                min_i64(at_ns += service->metadata_ns, service->finish_ns));
    if (service->other_ns) {
        account_add(account, WAIT_FOR_ENGINE, at_ns += service->remote_queue_ns);
        account_add(account, WAIT_FOR_DEVICE,
                    min_i64(at_ns += service->device_queue_ns, service->finish_ns));
        for (enum origin origin = 0; origin < THREAD_ORIGINS; origin++)
            if (service->origin_ns[origin])
                account_add(account, origin,
                            min_i64(at_ns += service->origin_ns[origin], service->finish_ns));
    }
    account_add(account, ORIGIN_CPU, service->finish_ns);
}

void report_plan_end(struct engine *engine, const struct plan_io *sent)
{
    struct plan_end_report *end = report_add(engine->reports, REPORT_PLAN_END, sizeof *end);
    end->is_background = sent->io.use == USE_BACKGROUND;
    end->device = device_wait_of(&sent->io, sent->sent_ns);
}

void report_ledger(struct engine *engine)
{
    struct ledger_report *report = report_add(engine->reports, REPORT_LEDGER, sizeof *report);
    memcpy(report->device_busy_ns, engine->machine->ledger.busy_ns, sizeof report->device_busy_ns);
}

void report_decision(struct engine *engine, const struct hiods_event *event)
{
    const char *reason = engine->decision->reason ? engine->decision->reason : "";
    size_t length = strnlen(reason, LONGEST_REPORT - sizeof(struct decision_report) - 1);
    size_t bytes = round_up(sizeof(struct decision_report) + length + 1, sizeof(int64_t));
    struct decision_report *report = report_add(engine->reports, REPORT_DECISION, bytes);
    report->bytes = (uint16_t)bytes;
    report->event = *event;
    report->decision = *engine->decision;
    *(char *)mempcpy(report->reason, reason, length) = '\0';
    report->decision.reason = engine->decision->reason ? report->reason : NULL;
}
