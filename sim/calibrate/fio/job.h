/* One entry of fio's JSON report: its options, and whether it measures a drive as the model can. */
#pragma once

#include "kernel/request.h"

#include <jansson.h>

struct fio_job {
    const json_t *entry, *global_options;
    /* Pairs of name and value from earlier [global] sections, or NULL. The job may have run with
     * them, and not with the values in `global_options`. */
    const json_t *overridden;
};

/* Returns NULL if neither the job nor [global] sets it. */
const char *fio_option(const struct fio_job *job, const char *name);
/* Returns 0 if it is not set. */
double fio_seconds(const struct fio_job *job, const char *name);

const char *fio_pattern(const struct fio_job *job);
bool fio_is_random(const struct fio_job *job);
int64_t fio_copies(const struct fio_job *job);
/* Returns the queue depth of one copy of the job. */
double fio_depth(const struct fio_job *job);
/* The request size and the runtime come from the job's counts. The runtime is 0 if it is unknown.
 */
double fio_request_bytes(const struct fio_job *job);
double fio_runtime_s(const struct fio_job *job);

/* The text is "" if there is no objection. */
struct objection {
    char text[256];
};

__attribute__((format(printf, 1, 2))) struct objection objection_of(const char *format, ...);
/* Says why the job is of no use. */
struct objection fio_objection_to(const struct fio_job *job);
