/* One run: a source's phases, through the engine, on a machine. */
#pragma once

#include "driver/machine.h"
#include "results/result.h"
#include "workload/source.h"

#include <stdatomic.h>

extern const struct option run_options[];

struct run_control {
    bool check;
    const atomic_bool *stop; /* optional: setting it interrupts the run */
    /* Optional, and called often, with the share that is done or NaN. */
    void (*progress)(void *context, double share);
    void *context;
};

/* Fills in the result, whatever happens. What went wrong is in the machine's error. */
void run_workload(const struct config *config, struct source *source, struct machine *machine,
                  const struct run_control *control, struct result *result);
