/* The driver makes one run: it takes a source's phases through the engine, on a machine.
 *
 * Requests pass down a stack of block layers. The application issues them when their pacing allows,
 * the host's page cache may absorb them, and the engine turns each into a plan for the machine.
 * Completions come back up through ios. Beside that stack, the sampler records the time series,
 * and the meter reads what all of them report. When the workload is over, the background job is
 * drained and the counts are summarised. */
#pragma once

#include "engine/machine.h"
#include "engine/run_log.h"
#include "results/result.h"
#include "workload/source.h"

#include <stdatomic.h>

extern const struct hiods_option run_options[];

bool run_times_its_drain(const struct config *config);

struct run_control {
    bool check;
    const atomic_bool *stop; /* If this is given, setting it interrupts the run. */
    /* If this is given, it is called often, with the share that is done or NaN. */
    void (*progress)(void *context, double share);
    void *context;
    struct run_log log;
    bool has_spare_core; /* The meter may have a thread of its own. */
};

/* Fills in the result, whatever happens. What went wrong is in the machine's error. */
void run_workload(const struct config *config, struct source *source, struct machine *machine,
                  const struct run_control *control, struct result *result);
