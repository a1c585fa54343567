#include "measure/meter.h"

#include "base/memory.h"

#include <stdlib.h>

/* Interrupts that the background job caused are its time, whichever plan's thread took them. */
static void count_rare_work(struct thread_time *threads, double *stage_ns,
                            const struct service *service)
{
    stage_ns[STAGE_QUEUE] += (double)service->remote_queue_ns;
    stage_ns[STAGE_DEVICE] += (double)service->device_queue_ns;
    threads->background_ns[STAGE_CPU] += (double)service->origin_ns[ORIGIN_BACKGROUND];
    for (enum origin origin = 0; origin < THREAD_ORIGINS; origin++)
        if (service->origin_ns[origin] && origin != ORIGIN_BACKGROUND)
            stage_ns[stage_of(origin)] += (double)service->origin_ns[origin];
}

static void count_device_wait(struct meter *meter, bool is_background, struct device_wait wait)
{
    if (is_background)
        meter->threads.background_ns[STAGE_DEVICE] += (double)wait.waited_ns;
    else if (meter->history)
        history_add_wait(meter->history, wait);
}

/* Each of the next functions reads one report, and returns its length. */

static size_t read_turn(struct meter *meter, const struct turn_report *turn)
{
    const struct service *service = &turn->service;
    double *stage_ns = meter->threads.request_ns;
    if (turn->work == TURN_OF_JOB) {
        stage_ns = meter->threads.background_ns;
        stage_ns[STAGE_QUEUE] += (double)turn->wait_ns;
    }
    stage_ns[STAGE_CPU] += (double)service_cpu_ns(service);
    stage_ns[STAGE_HASH] += (double)service->hash_ns;
    stage_ns[STAGE_METADATA] += (double)service->metadata_ns;
    if (meter->history)
        history_add_turn(meter->history, turn);
    count_device_wait(meter, turn->work == TURN_OF_JOB, turn->device);
    if (!service->other_ns)
        return PLAIN_TURN_BYTES;
    count_rare_work(&meter->threads, stage_ns, service);
    return sizeof *turn;
}

static size_t read_plan_end(struct meter *meter, const struct plan_end_report *end)
{
    count_device_wait(meter, end->is_background, end->device);
    return sizeof *end;
}

static size_t add_parts(double *part_ns, const struct request_report *request)
{
    if (has_rare_parts(request)) {
        for (size_t part = 0; part < ACCOUNT_PARTS; part++)
            part_ns[part] += (double)request->part_ns[part];
        return RARE_REQUEST_BYTES;
    }
#define ADD(part) part_ns[part] += (double)request->common.part;
    COMMON_PARTS(ADD)
#undef ADD
    return sizeof *request;
}

static size_t read_request(struct meter *meter, const struct request_report *request)
{
    int64_t latency_ns = request->finish_ns - request->issued_ns;
    int64_t overdue_ns = request->due_ns + meter->setup.ordinary_wait_ns;
    meter->last_ns = max_i64(meter->last_ns, request->finish_ns);
    if (request->finish_ns > overdue_ns)
        overdue_add(&meter->overdue, overdue_ns - meter->first_ns,
                    request->finish_ns - meter->first_ns);
    if (request->direction == TRIM)
        return add_parts(meter->part_ns[WORK_TRIM], request);
    if (request->direction == FLUSH) {
        histogram_add(&meter->flush_latency, latency_ns);
        return add_parts(meter->part_ns[WORK_FLUSH], request);
    }
    histogram_add(&meter->latency[request->direction], latency_ns);
    if (meter->stream_latency)
        histogram_add(&meter->stream_latency[request->stream], latency_ns);
    if (meter->tail)
        tail_meter_add(meter->tail, request);
    return add_parts(meter->part_ns[WORK_FOREGROUND], request);
}

static size_t read_ledger(struct meter *meter, const struct ledger_report *ledger)
{
    if (meter->history)
        history_note_ledger(meter->history, ledger->device_busy_ns);
    return sizeof *ledger;
}

static size_t read_measuring(struct meter *meter, const struct measuring_report *measuring)
{
    const struct run_log *log = &meter->setup.log;
    meter->first_ns = measuring->first_ns;
    meter->threads = (struct thread_time){0};
    if (meter->tail)
        meter->tail->first_ns = meter->first_ns;
    if (log->began)
        log->began(log->context, meter->first_ns);
    return sizeof *measuring;
}

static size_t read_sample(struct meter *meter, const struct sample_report *sample)
{
    if (!meter->error.kind)
        latency_series_cut(&meter->series, meter->latency, sample, &meter->error);
    return sizeof *sample;
}

static size_t read_timing(const struct run_log *log, const struct timing_report *report)
{
    log->request(log->context, &report->timing);
    return sizeof *report;
}

static size_t read_decision(const struct run_log *log, const struct decision_report *report)
{
    log->controller(log->context, &report->event, &report->decision);
    return report->bytes;
}

static size_t read_report(struct meter *meter, const void *report)
{
    switch ((enum report_kind) * (const uint8_t *)report) {
    case REPORT_TURN:
        return read_turn(meter, report);
    case REPORT_PLAN_END:
        return read_plan_end(meter, report);
    case REPORT_REQUEST:
        return read_request(meter, report);
    case REPORT_LEDGER:
        return read_ledger(meter, report);
    case REPORT_MEASURING:
        return read_measuring(meter, report);
    case REPORT_SAMPLE:
        return read_sample(meter, report);
    case REPORT_TIMING:
        return read_timing(&meter->setup.log, report);
    default:
        return read_decision(&meter->setup.log, report);
    }
}

static void read_batch(void *meter, const char *report, const char *end)
{
    while (report < end)
        report += read_report(meter, report);
}

static bool add_blame(struct meter *meter, struct error *error)
{
    if (!(meter->history = memory_alloc(1, sizeof *meter->history, error)) ||
        !(meter->tail = memory_alloc(1, sizeof *meter->tail, error)))
        return false;
    meter->tail->history = meter->history;
    meter->tail->block_size = meter->setup.block_size;
    return true;
}

struct meter *meter_create(const struct meter_setup *setup, struct error *error)
{
    struct meter *meter = memory_alloc(1, sizeof *meter, error);
    if (!meter)
        return NULL;
    meter->setup = *setup;
    meter->overdue.bin_ns = min_i64(setup->sample_period_ns, 100 * MILLISECOND);
    if ((!setup->blames || add_blame(meter, error)) &&
        (setup->streams == 0 || (meter->stream_latency = memory_alloc(
                                     setup->streams, sizeof *meter->stream_latency, error))) &&
        (meter->reports = relay_create(setup->manner, read_batch, meter, error)))
        return meter;
    meter_destroy(meter);
    return NULL;
}

bool meter_finish(struct meter *meter, struct result *result, struct error *error)
{
    relay_finish(meter->reports);
    if (meter->error.kind)
        return fail_memory(error);
    latency_series_fill(&meter->series, result);
    return true;
}

void meter_destroy(struct meter *meter)
{
    if (!meter)
        return;
    relay_destroy(meter->reports);
    latency_series_release(&meter->series);
    free(meter->stream_latency);
    free(meter->tail);
    free(meter->history);
    free(meter);
}
