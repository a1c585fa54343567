/* The CSV logs that a single run can write beside its result. */
#pragma once

#include "cli/command.h"
#include "driver/run_log.h"
#include "kernel/files.h"

extern const struct flag log_controller_flag, log_requests_flag;

/* It starts zeroed. */
struct log_files {
    struct output controller, requests;
};

/* Opens the logs that the flags ask for, and points `log` at them. Close them even if this fails.
 */
bool log_files_open(struct log_files *files, const struct arguments *arguments, struct run_log *log,
                    struct error *error);
/* Keeps the files if `keep` is set and every write worked. */
bool log_files_close(struct log_files *files, bool keep, struct error *error);
