#include "cli/export/log_files.h"

#include "cli/command.h"
#include "files/gzip_output.h"
#include "files/output.h"

#include <inttypes.h>

const struct flag log_controller_flag = {
    "log-controller", "FILE", .help = "write a CSV row for each event that the controller sees",
    .use = WRITES_FILE};

const struct flag log_requests_flag = {
    "log-requests", "FILE", .help = "write a CSV row for each request, with its latency by stage",
    .use = WRITES_FILE};

const struct flag log_timeline_flag = {
    "log-timeline", "FILE",
    .help = "write a window of requests, stages and decisions, for Perfetto", .use = WRITES_FILE};
const struct flag timeline_from_flag = {
    "timeline-from", "TIME", .help = "begin that window this far into the run (default 0)"};
const struct flag timeline_length_flag = {
    "timeline-length", "N", .help = "end it after this many requests and steps (default 20000)"};

#define REQUEST_COLUMNS                                                                            \
    "request,op,volume,block,blocks,mode,due_ns,issued_ns,finished_ns,latency_ns,"                 \
    "queue_ns,cpu_ns,hash_ns,metadata_ns,network_ns,device_ns,cache_ns,gathering_ns\n"

static void write_request_row(FILE *file, const struct request_timing *timing)
{
    const struct request *request = &timing->request;
    const int64_t *stage_ns = timing->stage_ns;
    int64_t latency_ns = timing->finish_ns - timing->issued_ns;
    fprintf(file, "%" PRIu64 ",%s,%" PRIu64 ",%" PRIu64 ",%" PRIu32 ",%s", timing->number,
            direction_name(request->direction), request->address >> ADDRESS_BLOCK_BITS,
            block_of(request->address), request->blocks,
            timing->mode == MODE_NONE ? "" : mode_names[timing->mode]);
    const int64_t times[] = {request->time_ns,        timing->issued_ns,
                             timing->finish_ns,       latency_ns,
                             stage_ns[STAGE_QUEUE],   stage_ns[STAGE_CPU],
                             stage_ns[STAGE_HASH],    stage_ns[STAGE_METADATA],
                             stage_ns[STAGE_NETWORK], stage_ns[STAGE_DEVICE],
                             stage_ns[STAGE_CACHE],   stage_ns[STAGE_GATHERING]};
    for (size_t at = 0; at < COUNT_OF(times); at++)
        fprintf(file, ",%" PRId64, times[at]);
    fputc('\n', file);
}

/* The columns are the fields of the event and of the decision, in order. */
#define CONTROLLER_COLUMNS                                                                         \
    "kind,time_ns,backlog_steps,free_blocks,target_iops,work,operations,blocks,issued_ns,"         \
    "started_ns,mode,origin,device_ns,decided_mode,delay_ns,not_before_ns\n"

static void write_event_row(FILE *file, const struct hiods_event *event,
                            const struct hiods_decision *decision)
{
    fprintf(file,
            "%u,%" PRId64 ",%" PRIu64 ",%" PRIu64 ",%.17g,%u,%" PRIu32 ",%" PRIu32 ",%" PRId64
            ",%" PRId64 ",%u,%u,%" PRId64 ",%u,%" PRId64 ",%" PRId64 "\n",
            event->kind, event->time_ns, event->backlog_steps, event->free_blocks,
            event->target_iops, event->work, event->operations, event->blocks, event->issued_ns,
            event->started_ns, event->mode, event->origin, event->device_ns, decision->mode,
            decision->delay_ns, decision->not_before_ns);
}

static void log_request(void *context, const struct request_timing *timing)
{
    struct log_files *files = context;
    if (files->requests.file)
        write_request_row(files->requests.file, timing);
    if (files->timeline.file)
        timeline_add_request(&files->timeline, timing);
}

static void log_event(void *context, const struct hiods_event *event,
                      const struct hiods_decision *decision)
{
    struct log_files *files = context;
    if (files->controller.file)
        write_event_row(files->controller.file, event, decision);
    if (files->timeline.file)
        timeline_add_event(&files->timeline, event, decision);
}

static void log_beginning(void *context, int64_t first_ns)
{
    struct log_files *files = context;
    files->timeline.has_begun = true;
    files->timeline.first_ns = first_ns;
}

static bool open_log(struct output *output, const struct arguments *arguments,
                     const struct flag *flag, const char *columns, struct error *error)
{
    const char *path = argument(arguments, flag, NULL);
    if (!path)
        return true;
    if (!gzip_output_open(output, path, arguments->inputs, error))
        return false;
    fputs(columns, output->file);
    return true;
}

bool log_files_open(struct log_files *files, const struct arguments *arguments, struct run_log *log,
                    struct error *error)
{
    double from_ns = 0, slices = 20000;
    bool ok =
        argument_number(arguments, &timeline_from_flag,
                        (struct hiods_option){.type = HIODS_DURATION, .max = 3650.0 * DAY},
                        &from_ns, error) &&
        argument_number(arguments, &timeline_length_flag,
                        (struct hiods_option){.type = HIODS_INTEGER, .min = 1, .max = 1e9}, &slices,
                        error) &&
        open_log(&files->controller, arguments, &log_controller_flag, CONTROLLER_COLUMNS, error) &&
        open_log(&files->requests, arguments, &log_requests_flag, REQUEST_COLUMNS, error) &&
        open_log(&files->trace_events, arguments, &log_timeline_flag, "", error);
    FILE *timeline = files->timeline.file = files->trace_events.file;
    files->timeline.from_ns = (int64_t)from_ns;
    files->timeline.slices_left = (int64_t)slices;
    if (timeline)
        timeline_begin(&files->timeline);
    *log = (struct run_log){files->controller.file || timeline ? log_event : NULL,
                            files->requests.file || timeline ? log_request : NULL, log_beginning,
                            files};
    return ok;
}

/* The log of a run that failed is worth having, but not in place of an earlier file. */
static bool close_log(struct output *log, bool has_run, bool succeeded, struct error *error)
{
    if (log->file && has_run && !succeeded && log->replaces)
        fprintf(
            stderr,
            "hiods-sim: warning: the command did not succeed, so %s is still the earlier file\n",
            log->path);
    return !log->file || output_close(log, succeeded || (has_run && !log->replaces), error);
}

bool log_files_close(struct log_files *files, bool has_run, bool succeeded, struct error *error)
{
    if (files->timeline.file)
        timeline_end(&files->timeline);
    bool ok = close_log(&files->trace_events, has_run, succeeded, error);
    ok = close_log(&files->controller, has_run, succeeded && ok, error) && ok;
    return close_log(&files->requests, has_run, succeeded && ok, error) && ok;
}
