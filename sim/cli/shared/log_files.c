#include "cli/shared/log_files.h"

#include "cli/shared/common.h"
#include "files/gzip_output.h"

#include <inttypes.h>

const struct flag log_controller_flag = {
    "log-controller", "FILE", .help = "write a CSV row for each event that the controller sees",
    .use = WRITES_FILE};

const struct flag log_requests_flag = {
    "log-requests", "FILE", .help = "write a CSV row for each request, with its latency by stage",
    .use = WRITES_FILE};

#define REQUEST_COLUMNS                                                                            \
    "request,op,volume,block,blocks,mode,due_ns,issued_ns,finished_ns,latency_ns,"                 \
    "queue_ns,cpu_ns,hash_ns,metadata_ns,network_ns,device_ns,cache_ns,gathering_ns\n"

static void log_request(void *context, const struct request_timing *timing)
{
    static const char *const operations[] = {"read", "write", "trim", "flush"};
    const struct request *request = &timing->request;
    const int64_t *stage_ns = timing->stage_ns;
    int64_t latency_ns = timing->finish_ns - timing->issued_ns;
    FILE *file = ((struct log_files *)context)->requests.file;
    fprintf(file, "%" PRIu64 ",%s,%" PRIu64 ",%" PRIu64 ",%" PRIu32 ",%s", timing->number,
            operations[request->direction], request->address >> ADDRESS_BLOCK_BITS,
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

static void log_event(void *context, const struct hiods_event *event,
                      const struct hiods_decision *decision)
{
    fprintf(((struct log_files *)context)->controller.file,
            "%u,%" PRId64 ",%" PRIu64 ",%" PRIu64 ",%.17g,%u,%" PRIu32 ",%" PRIu32 ",%" PRId64
            ",%" PRId64 ",%u,%u,%" PRId64 ",%u,%" PRId64 ",%" PRId64 "\n",
            event->kind, event->time_ns, event->backlog_steps, event->free_blocks,
            event->target_iops, event->work, event->operations, event->blocks, event->issued_ns,
            event->started_ns, event->mode, event->origin, event->device_ns, decision->mode,
            decision->delay_ns, decision->not_before_ns);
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
    bool ok =
        open_log(&files->controller, arguments, &log_controller_flag, CONTROLLER_COLUMNS, error) &&
        open_log(&files->requests, arguments, &log_requests_flag, REQUEST_COLUMNS, error);
    *log = (struct run_log){files->controller.file ? log_event : NULL,
                            files->requests.file ? log_request : NULL, .context = files};
    return ok;
}

static bool close_log(struct output *log, bool has_run, bool succeeded, struct error *error)
{
    return !log->file || output_close(log, succeeded || (has_run && !log->replaces), error);
}

bool log_files_close(struct log_files *files, bool has_run, bool succeeded, struct error *error)
{
    bool ok = close_log(&files->controller, has_run, succeeded, error);
    return close_log(&files->requests, has_run, succeeded && ok, error) && ok;
}
