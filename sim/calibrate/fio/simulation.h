/* Simulates a run of fio as a Native run of the same pattern, size and depth. A fit does that tens
 * of thousands of times, so no run is simulated again unless a key that bears on it has changed. */
#pragma once

#include "calibrate/fio/results.h"
#include "run/run.h"

struct fio_settings {
    const char *const *keys;
    const double *values;
    size_t count;
};

enum { REMEMBERED_OUTCOMES = 16 };

/* A simulation starts zeroed, and belongs to one run. */
struct fio_simulation {
    struct fio_outcome {
        uint64_t settings_hash;
        double iops, p99_ns;
    } latest, remembered[REMEMBERED_OUTCOMES];
    size_t count;
};

bool fio_simulate(struct fio_simulation *simulation, const struct fio_run *run,
                  struct fio_settings settings, const struct run_control *control,
                  struct error *error);
