/* A study is a set of runs that belong together: a sweep's points, or a paper's experiments. */
#pragma once

#include "results/result.h"
#include "results/sql.h"

#include <pthread.h>

struct study {
    struct database database;
    int64_t id;
    char uid[33];
    pthread_mutex_t lock;
};

/* Adds the study to the database, and takes over `spec`, which says what it consists of. If it is
 * `resumable`, a stored study of the same kind, spec and version is continued instead. */
bool study_begin(struct study *study, const struct database *database, const char *kind,
                 json_t *spec, bool resumable);

/* Stores the result as point number `point`, unless that is stored already or the run was
 * interrupted. `parameters` is an object of what sets it apart, or NULL. Any thread may call it. */
bool study_store(struct study *study, size_t point, const struct result *result,
                 const json_t *parameters, struct error *error);
/* The same, even if it was interrupted. */
bool study_store_any(struct study *study, size_t point, const struct result *result,
                     const json_t *parameters, struct error *error);
