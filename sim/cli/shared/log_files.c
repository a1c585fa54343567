#include "cli/shared/log_files.h"

#include "cli/shared/common.h"
#include "kernel/gzip_output.h"

#include <inttypes.h>

const struct flag log_controller_flag = {
    "log-controller", "FILE", .help = "write a CSV row for each event that the controller sees"};

/* The columns are the fields of the event and of the decision, in order. */
#define CONTROLLER_COLUMNS                                                                         \
    "kind,time_ns,backlog_steps,free_blocks,target_iops,work,operations,blocks,issued_ns,"         \
    "started_ns,mode,decided_mode,delay_ns,not_before_ns\n"

static void log_event(void *context, const struct hiods_event *event,
                      const struct hiods_decision *decision)
{
    fprintf(((struct log_files *)context)->controller.file,
            "%u,%" PRId64 ",%" PRIu64 ",%" PRIu64 ",%.17g,%u,%" PRIu32 ",%" PRIu32 ",%" PRId64
            ",%" PRId64 ",%u,%u,%" PRId64 ",%" PRId64 "\n",
            event->kind, event->time_ns, event->backlog_steps, event->free_blocks,
            event->target_iops, event->work, event->operations, event->blocks, event->issued_ns,
            event->started_ns, event->mode, decision->mode, decision->delay_ns,
            decision->not_before_ns);
}

static bool open_log(struct output *output, const struct arguments *arguments,
                     const struct flag *flag, const char *columns, struct error *error)
{
    const char *path = argument(arguments, flag, NULL);
    if (!path)
        return true;
    if (!check_not_an_operand(arguments, path, error) || !gzip_output_open(output, path, error))
        return false;
    fputs(columns, output->file);
    return true;
}

bool log_files_open(struct log_files *files, const struct arguments *arguments, struct run_log *log,
                    struct error *error)
{
    bool ok =
        open_log(&files->controller, arguments, &log_controller_flag, CONTROLLER_COLUMNS, error);
    *log = (struct run_log){files->controller.file ? log_event : NULL, files};
    return ok;
}

bool log_files_close(struct log_files *files, bool keep, struct error *error)
{
    return !files->controller.file || output_close(&files->controller, keep, error);
}
