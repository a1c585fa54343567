/* Runs a workload on a real device and in simulation, and stores the runs as one study. */
#pragma once

#include "live/live.h"
#include "results/sql.h"
#include "study/simulate.h"

struct validation {
    struct config *config;
    const struct workload *workload;
    struct live_setup live;
    size_t repeats;  /* of the live run */
    bool calibrated; /* the config's profile was measured on this device */
};

/* What the live runs are expected to take. */
struct forecast {
    double seconds, bytes_written;
};

/* Chooses how much of the target to use, unless `live.bytes` says, and sets the config's
 * device.capacity to that. Writes nothing. */
bool validation_plan(struct validation *validation, const struct run_control *control,
                     struct forecast *forecast, struct error *error);

bool validation_run(const struct validation *validation, const struct database *database,
                    const struct run_control *control, int64_t *study_id);

/* One live run. A failure is in the result; NULL means there was no memory even for that. */
struct result *run_live(const struct config *config, const struct workload *workload,
                        const struct live_setup *setup, const struct run_control *control,
                        struct error *error);
