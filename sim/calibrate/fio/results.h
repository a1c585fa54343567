/* Reads what fio measured from its JSON output. It keeps only what is surely one job, or copies of
 * one, on one drive. */
#pragma once

#include "base/error.h"
#include "kernel/request.h"

#include <jansson.h>

enum { MOST_FIO_RUNS = 512 };

/* A run is the jobs that ran at one time. */
struct fio_run {
    char name[96];
    bool is_random;
    int64_t request_bytes, jobs, depth; /* The depth is that of all the jobs together. */
    double iops[DIRECTIONS];
    double p99_ns;  /* NaN if fio's figure is missing or invalid. */
    double host_ns; /* A submission took the host this long. */
};

struct fio_results {
    struct fio_run runs[MOST_FIO_RUNS];
    size_t count;
    json_t *warnings;
};

static inline double fio_iops(const struct fio_run *run)
{
    return run->iops[READ] + run->iops[WRITE];
}

/* Adds the file's runs. One that says nothing of the drive is left out, with a warning. */
bool fio_results_add(struct fio_results *results, const char *path, struct error *error);
