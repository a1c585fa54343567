/* A validation runs a workload on a real device and in simulation, and stores the runs as one
 * study. */
#pragma once

#include "live/live.h"
#include "results/sql.h"
#include "study/simulate.h"

struct validation {
    struct config *config;
    const struct workload *workload;
    struct live_setup live;
    size_t repeats;  /* The live run is made this many times. */
    bool calibrated; /* The config's profile was measured on this device. */
};

/* A forecast says how long the live runs should take, and how much they should write. */
struct forecast {
    double seconds, bytes_written;
};

/* Chooses how much of the target to use, unless `live.bytes` says, and sets the config's
 * device.capacity to that size. Writes nothing. */
bool validation_plan(struct validation *validation, const struct run_control *control,
                     struct forecast *forecast, struct error *error);

bool validation_run(const struct validation *validation, const struct database *database,
                    const struct run_control *control, int64_t *study_id);

/* Makes one live run. A failure is reported in the result, which is NULL only if memory runs
 * out. */
struct result *run_live(const struct config *config, const struct workload *workload,
                        const struct live_setup *setup, const struct run_control *control,
                        struct error *error);
