#include "run/application.h"

#include "base/memory.h"
#include "run/jitter.h"

#include <math.h>
#include <stdlib.h>

/* On a slow device, an ordinary wait lasts for up to this many accesses. */
enum { ORDINARY_ACCESSES = 8 };

#define FIELD(name) offsetof(struct replay_options, name)
const struct hiods_option replay_options[] = {
    {"replay.queue_depth", HIODS_INTEGER, FIELD(queue_depth), .min = 1, .max = 65536,
     .help = "Run a closed loop with this many requests outstanding for each process. If null: a "
             "trace runs open loop, at its timestamps, and a generated process has one."},
    {"replay.open_limit", HIODS_INTEGER, FIELD(open_limit), "1024", .min = 1, .max = 65536,
     .help = "Open loop: requests beyond this many outstanding wait in the host's queue."},
    {"replay.speedup", HIODS_REAL, FIELD(speedup), "1", .min = 1e-3, .max = 1e9,
     .help = "Divides a trace's timestamps."},
    {"replay.jitter", HIODS_DURATION, FIELD(jitter_ns), "0", .max = DAY,
     .help = "Moves arrivals by up to this much either way, at random by the seed. They keep their "
             "order."},
    {"replay.warmup", HIODS_DURATION, FIELD(warmup_ns), "0", .max = 3650.0 * DAY,
     .help = "Requests issued in this much simulated time fill the state but are not measured."},
    {"replay.warmup_requests", HIODS_INTEGER, FIELD(warmup_requests), "0", .max = 1e15,
     .help = "The same for this many requests."},
    {"replay.end", HIODS_DURATION, FIELD(end_ns), .min = 1, .max = 3650.0 * DAY,
     .help = "Issue nothing after this much of a trace, or of a phase in an open loop."},
    {"controller.target_iops", HIODS_REAL, FIELD(target_iops), .min = 1e-3, .max = 1e9,
     .unit = "ops/s",
     .help = "The goal. If null: the phase's rate, or the rate that the trace offers."},
    {"results.max_lag", HIODS_DURATION, FIELD(max_lag_ns), .max = 3650.0 * DAY,
     .help = "A run misses its goal if a request completes this long after it was due. If null: an "
             "ordinary wait, and a twentieth of the trace or phase up to a second."},
    {0},
};

struct lane {
    struct application *application;
    struct event wake;
    struct resource slots; /* one for each request that may be outstanding */
    const struct request *next, *end;
    int64_t below_ready_ns;
    bool running, starved; /* starved: every slot awaits a finish that is not known yet */
};

struct request_io {
    struct io io;
    struct account account;
    int64_t due_ns;
    struct request request; /* The request without its content. */
    uint64_t number;        /* The place among the measured requests, which only a log needs. */
    bool is_measured, must_keep_up;
};

static int64_t due_ns(const struct application *application, const struct request *request)
{
    int64_t offset_ns = request->time_ns;
    if (!application->retimes)
        return application->phase_start_ns + offset_ns;
    if (application->phase.recorded && application->options.speedup != 1)
        offset_ns = (int64_t)fmin((double)offset_ns / application->options.speedup, 0x1p62);
    if (application->options.jitter_ns > 0 && offset_ns > 0)
        offset_ns =
            jittered_ns(offset_ns, application->options.jitter_ns,
                        application->seed + ((uint64_t)application->source->phases_begun << 53));
    return application->phase_start_ns + offset_ns;
}

/* When a request that is due at `due` goes out, given that its slot falls free at `free_ns`. */
static int64_t issue_ns(const struct phase *phase, int64_t free_ns, int64_t due)
{
    if (phase->pacing == PACING_NONE || free_ns >= due)
        return free_ns;
    if (phase->pacing != PACING_SLEEP)
        return due;
    return free_ns + (due - free_ns + phase->sleep_ns - 1) / phase->sleep_ns * phase->sleep_ns;
}

static void end_phase_if_done(struct application *application)
{
    if (application->lanes_running == 0 && application->in_flight == 0)
        event_schedule(application->events, &application->phase_end, application->phase_end_ns);
}

static void report_request(struct application *application, const struct request_io *sent)
{
    const struct account *account = &sent->account;
    const struct request *request = &sent->request;
    struct request_report *report =
        report_add(application->reports, REPORT_REQUEST,
                   account->has_rare_parts ? RARE_REQUEST_BYTES : sizeof *report);
    report->direction = request->direction;
    report->stream = (uint8_t)stream_of(request->address);
    report->served_use = account->visit.served_use;
    report->blocks = request->blocks;
    report->issued_ns = account->from_ns;
    report->finish_ns = sent->io.finish_ns;
    report->due_ns = sent->must_keep_up ? sent->due_ns : NEVER;
    report->turns_before = account->turns_before;
    report->busy_ns = account->visit.busy_ns;
    report->served_ns = account->visit.served_ns;
#define COPY(part) report->common.part = account->part_ns[part];
    COMMON_PARTS(COPY)
#undef COPY
    if (account->has_rare_parts) {
        report->common.ORIGIN_CPU = HAS_RARE_PARTS;
        memcpy(report->part_ns, account->part_ns, sizeof account->part_ns);
    }
}

static void report_timing(const struct application *application, const struct request_io *sent)
{
    struct timing_report *report = report_add(application->reports, REPORT_TIMING, sizeof *report);
    struct request_timing *timing = &report->timing;
    int64_t first_ns = application->counts.first_ns;
    *timing = (struct request_timing){sent->request, sent->number, sent->account.from_ns - first_ns,
                                      sent->io.finish_ns - first_ns, .mode = sent->account.mode};
    timing->request.time_ns = sent->due_ns - first_ns;
    for (enum origin part = 0; part < ACCOUNT_PARTS; part++)
        timing->stage_ns[stage_of(part)] += sent->account.part_ns[part];
}

static void request_done(struct io *io)
{
    struct lane *lane = io->owner;
    struct application *application = lane->application;
    int64_t finish_ns = io->finish_ns;
    struct request_io *sent = (struct request_io *)io;
    account_close(&sent->account, finish_ns);
    if (sent->is_measured) {
        application->phase_lag_ns = max_i64(application->phase_lag_ns, finish_ns - sent->due_ns);
        report_request(application, sent);
        if (application->reports_timings)
            report_timing(application, sent);
    }
    io_close(&application->ios, io);
    application->phase_end_ns = max_i64(application->phase_end_ns, finish_ns);
    application->in_flight--;
    resource_give_back(&lane->slots, finish_ns);

    if (!lane->running)
        end_phase_if_done(application);
    else if (lane->starved || (event_is_scheduled(&lane->wake) && finish_ns < lane->wake.time_ns))
        event_schedule(application->events, &lane->wake, finish_ns);
}

static bool warmup_is_over(struct application *application, int64_t issued_ns, bool counted)
{
    if (application->phase.populates)
        return false;
    if (application->warm_until_ns == UNSET)
        application->warm_until_ns = issued_ns + application->options.warmup_ns;
    bool is_over =
        application->warmup_requests_left <= 0 && issued_ns >= application->warm_until_ns;
    application->warmup_requests_left -= counted;
    return is_over;
}

static void begin_measuring(struct application *application, int64_t first_ns)
{
    struct measuring_report *report =
        report_add(application->reports, REPORT_MEASURING, sizeof *report);
    application->measuring = true;
    application->counts.first_ns = report->first_ns = first_ns;
    application->observer.measuring_began(application->observer.run);
}

static void count(struct application *application, const struct request *request, bool counted)
{
    application->counts.requests += counted;
    if (request->direction == FLUSH)
        application->counts.flushes++;
    application->counts.blocks[request->direction] += request->blocks;
    if (application->streams) {
        struct stream_counts *stream = &application->streams[stream_of(request->address)];
        stream->requests += counted;
        stream->blocks[request->direction] += request->blocks;
    }
}

static bool issue(struct lane *lane, int64_t issued_ns, int64_t due)
{
    struct application *application = lane->application;
    const struct request *request = lane->next++;
    bool counted = counts_as_request(request);
    if (!application->measuring && warmup_is_over(application, issued_ns, counted))
        begin_measuring(application, issued_ns);
    application->issued += counted;
    application->latest_due_ns = due;
    if (application->measuring)
        count(application, request, counted);

    struct request_io *sent =
        io_open(&application->ios, sizeof *sent, request_done, lane, application->error);
    if (!sent || (application->checker &&
                  !checker_expect(application->checker, request, application->error)))
        return false;
    account_open(sent->io.account = &sent->account, issued_ns);
    sent->request = *request;
    if (application->reports_timings)
        sent->number = application->counts.requests + application->counts.flushes;
    sent->due_ns = application->phase.pacing == PACING_NONE ? issued_ns : due;
    sent->is_measured = application->measuring;
    sent->must_keep_up = application->must_keep_up & counted;
    application->in_flight++;
    resource_take(&lane->slots, issued_ns);

    struct block_layer *below = application->below;
    if (!below->submit(below, request, (size_t)(lane->end - lane->next), issued_ns, &sent->io))
        return false;
    lane->below_ready_ns = below->ready_ns;
    io_put(&sent->io, issued_ns);
    return true;
}

static bool refill(struct lane *lane)
{
    struct application *application = lane->application;
    struct source *source = application->source;
    struct batch batch;
    if (!application->observer.proceed(application->observer.run) ||
        !source->ops->read(source, (size_t)(lane - application->lanes), &batch,
                           application->error) ||
        (batch.notes.count > 0 &&
         !application->observer.learn(application->observer.run, batch.notes)))
        return false;
    lane->next = batch.requests;
    lane->end = batch.count ? batch.requests + batch.count : batch.requests;
    return batch.count > 0;
}

static void run_lane(void *owner)
{
    struct lane *lane = owner;
    struct application *application = lane->application;
    struct event_queue *events = application->events;
    const struct phase *phase = &application->phase;
    while ((lane->next != lane->end || refill(lane)) &&
           (!phase->is_warm_up || lane->next->time_ns == WARM_UP_NS)) {
        int64_t free_ns = resource_next_free_ns(&lane->slots);
        lane->starved = free_ns == NEVER;
        if (lane->starved)
            return;
        free_ns = max_i64(free_ns, application->phase_start_ns) +
                  (lane->next->direction == WRITE ? phase->think_ns : 0);
        int64_t due = due_ns(application, lane->next), go_ns = issue_ns(phase, free_ns, due);
        if (go_ns - application->phase_start_ns >= phase->duration_ns) {
            if (phase->duration_ns == NEVER)
                error_set(application->error, ERROR_INPUT,
                          "the run would last over 146 years; raise replay.speedup");
            break;
        }
        int64_t submit_ns = max_i64(go_ns, lane->below_ready_ns);
        if (submit_ns > events->now_ns && !event_continue_at(events, &lane->wake, submit_ns))
            return;
        /* In an open loop the wait for a slot is part of the latency. */
        if (!issue(lane, phase->pacing == PACING_OPEN ? due : go_ns, due))
            return;
    }
    lane->running = false;
    application->lanes_running--;
    end_phase_if_done(application);
}

/* At peak load a request is due when it is issued, and there is no schedule to take a share of. */
static int64_t tolerable_lag_ns(const struct application *application)
{
    const struct phase *phase = &application->phase;
    int64_t length_ns = application->latest_due_ns - application->phase_start_ns;
    if (application->options.max_lag_ns != UNSET)
        return application->options.max_lag_ns;
    return application->ordinary_wait_ns + phase->sleep_ns +
           (phase->pacing == PACING_NONE ? SECOND : min_i64(SECOND, length_ns / 20));
}

static void end_phase(void *owner)
{
    struct application *application = owner;
    struct application_counts *counts = &application->counts;
    int64_t lag_ns = application->phase_lag_ns;
    application->phase_over = true;
    for (size_t at = 0; !application->phase.is_warm_up && !application->phase.idle &&
                        at < application->source->lanes;
         at++)
        application->lanes[at].next = application->lanes[at].end = NULL;
    if (application->phase.pacing != PACING_NONE)
        counts->worst_lag_ns = max_i64(counts->worst_lag_ns, lag_ns);
    if (lag_ns != UNSET)
        counts->tolerable_lag_ns = max_i64(counts->tolerable_lag_ns, tolerable_lag_ns(application));
    if (lag_ns > tolerable_lag_ns(application))
        counts->far_behind_ns = max_i64(counts->far_behind_ns, lag_ns);
}

bool application_meets_warm_up(struct application *application)
{
    struct lane *lane = &application->lanes[0];
    return refill(lane) && lane->next->time_ns == WARM_UP_NS;
}

void application_begin(struct application *application, struct phase phase,
                       struct block_layer *below)
{
    struct event_queue *events = application->events;
    if (phase.recorded && application->options.queue_depth != UNSET)
        phase.pacing = PACING_NONE;
    if (phase.recorded && application->options.end_ns != UNSET)
        phase.duration_ns = min_i64(phase.duration_ns, application->options.end_ns);
    application->phase = phase;
    application->below = below;
    application->retimes =
        (phase.recorded && application->options.speedup != 1) || application->options.jitter_ns > 0;
    application->must_keep_up = phase.pacing == PACING_OPEN && isnan(phase.target_iops) &&
                                isnan(application->options.target_iops);
    application->phase_start_ns = events->now_ns;
    application->phase_end_ns = events->now_ns + (phase.idle ? phase.duration_ns : 0);
    application->phase_lag_ns = UNSET;
    application->phase_over = false;
    application->lanes_running = phase.idle ? 0 : application->source->lanes;
    end_phase_if_done(application);
    for (size_t at = 0; at < application->lanes_running; at++) {
        struct lane *lane = &application->lanes[at];
        lane->running = true;
        event_schedule(events, &lane->wake, events->now_ns);
    }
}

static int64_t depth_of_lane(const struct application *application)
{
    if (application->options.queue_depth != UNSET)
        return application->options.queue_depth;
    return application->source->open_loop ? application->options.open_limit : 1;
}

double application_concurrency(const struct application *application)
{
    return (double)depth_of_lane(application) * (double)application->source->lanes;
}

int64_t ordinary_wait_ns(int64_t access_ns)
{
    return max_i64(ORDINARY_WAIT_NS, ORDINARY_ACCESSES * access_ns);
}

bool application_init(struct application *application, const struct config *config)
{
    config_read(config, replay_options, &application->options);
    application->seed = (uint64_t)config_general(config).seed;
    application->warm_until_ns = application->counts.worst_lag_ns = UNSET;
    application->warmup_requests_left = application->options.warmup_requests;

    struct error *error = application->error;
    application->lanes = memory_alloc(application->source->lanes, sizeof(struct lane), error);
    if (application->source->streams > 0)
        application->streams =
            memory_alloc(application->source->streams, sizeof *application->streams, error);
    if (!application->lanes || error->kind)
        return false;
    for (size_t at = 0; at < application->source->lanes; at++) {
        struct lane *lane = &application->lanes[at];
        lane->application = application;
        if (!resource_init(&lane->slots, (size_t)depth_of_lane(application), error) ||
            !event_register(application->events, &lane->wake, run_lane, lane, error))
            return false;
    }
    return event_register(application->events, &application->phase_end, end_phase, application,
                          error);
}

void application_release(struct application *application)
{
    for (size_t at = 0; application->lanes && at < application->source->lanes; at++)
        resource_release(&application->lanes[at].slots);
    free(application->lanes);
    free(application->streams);
    io_pool_release(&application->ios);
}

/* How far the replay has come in the trace's own time. That is the clock, unless requests are
 * overdue or the loop is closed. */
static int64_t trace_position_ns(const struct application *application)
{
    const struct lane *lane = &application->lanes[0];
    int64_t now_ns = application->events->now_ns;
    int64_t next_ns =
        lane->next != lane->end ? due_ns(application, lane->next) : application->latest_due_ns;
    if (application->phase.pacing != PACING_OPEN)
        return next_ns;
    return lane->running && next_ns < now_ns - ORDINARY_WAIT_NS ? next_ns : now_ns;
}

double application_goal(const struct application *application, struct goal_meter *meter)
{
    const struct phase *phase = &application->phase;
    struct goal_meter before = *meter;
    *meter = (struct goal_meter){application->issued, trace_position_ns(application),
                                 application->events->now_ns};
    if (application->workload_over || phase->populates || phase->idle)
        return NAN;
    if (!isnan(phase->target_iops))
        return phase->target_iops;
    if (!isnan(application->options.target_iops))
        return application->options.target_iops;
    if (!phase->recorded)
        return phase->rate_iops;
    /* The rate at which the trace offered the requests that were just issued. A burst with one
     * timestamp would offer an infinite rate, so it counts as a hundred times the rate served. */
    int64_t span_ns = max_i64(meter->position_ns - before.position_ns,
                              max_i64(1, (meter->time_ns - before.time_ns) / 100));
    return (double)(meter->issued - before.issued) / to_seconds(span_ns);
}
