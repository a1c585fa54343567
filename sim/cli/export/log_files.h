/* The CSV logs that a single run can write beside its result. */
#pragma once

#include "cli/command.h"
#include "cli/export/timeline.h"
#include "engine/run_log.h"
#include "files/output.h"

extern const struct flag log_controller_flag, log_requests_flag, log_timeline_flag,
    timeline_from_flag, timeline_length_flag;

/* Start the files zeroed. */
struct log_files {
    struct output controller, requests;
    struct output trace_events;
    struct timeline timeline;
};

/* Opens the logs that the flags ask for, and points `log` at them. Close them even if this fails.
 */
bool log_files_open(struct log_files *files, const struct arguments *arguments, struct run_log *log,
                    struct error *error);
/* The log of a run that failed is kept only if it replaces no older file. */
bool log_files_close(struct log_files *files, bool has_run, bool succeeded, struct error *error);
