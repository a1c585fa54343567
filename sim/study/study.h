/* A study is a set of runs that belong together, such as a sweep's points or a paper's experiments.
 *
 * Each kind of study decides what to run, hands the runs to a pool of threads, and stores each
 * result as it comes. What the study found is then read from the database by results/digest.h. A
 * study that can be resumed is named by a hash of all that decides its results, the build of the
 * program included, so the same command finds its own earlier runs and no others. */
#pragma once

#include "results/result.h"
#include "results/sql.h"

#include <pthread.h>

struct study {
    struct database database;
    int64_t id;
    char uid[56];
    json_t *row; /* This holds its uid, kind and spec. */
    pthread_mutex_t lock;
};

enum study_start {
    STUDY_NEW,
    STUDY_RESUMED, /* The latest attempt at the same study is continued, if there is one. */
    STUDY_RERUN,   /* A further attempt is begun, which can be resumed in its turn. */
};

/* Adds the study to the database, and takes over `spec`, which says what it consists of. Release
 * the study even if this fails. */
bool study_begin(struct study *study, const struct database *database, const char *kind,
                 json_t *spec, enum study_start start);
void study_release(struct study *study);

/* Stores the result as point number `point`, unless that is stored already or the run was
 * interrupted. `parameters` is an object of what sets it apart, or NULL. Any thread may call it. */
bool study_store(struct study *study, size_t point, const struct result *result,
                 const json_t *parameters, struct error *error);
/* Does the same, even if it was interrupted. */
bool study_store_any(struct study *study, size_t point, const struct result *result,
                     const json_t *parameters, struct error *error);
