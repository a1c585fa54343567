/* What a command that runs one config many times needs before it starts. */
#pragma once

#include "cli/command.h"
#include "cli/print/progress.h"
#include "study/axis.h"
#include "study/simulate.h"
#include "study/sweep.h"

/* Start a setup zeroed. */
struct study_setup {
    struct config *config;
    struct axes axes;
    struct progress progress;
    struct pool_control control;
    struct workload workload;
    struct workload *trace_workloads; /* If the trace is an axis, this has one for each value. */
    const char **trace_paths;
    struct database database;
};

/* Reads the config, the pool's flags, and each use of `vary_flag`, which may be NULL. */
bool setup_read(struct study_setup *setup, const struct arguments *arguments,
                const struct flag *vary_flag, struct error *error);
/* Opens the database and reads the traces: the slow part, for when all else has been checked. */
bool setup_open(struct study_setup *setup, const struct arguments *arguments, struct error *error);
void setup_release(struct study_setup *setup);

extern const struct flag rerun_flag, no_remedy_flag;

/* Tells the user if the sweep took any of its runs, called `things`, from the database. */
void announce_reuse(const struct sweep_outcome *outcome, const char *things);

/* Warns of each key that --set gives and an axis then replaces. */
void warn_of_replaced_keys(const struct study_setup *setup);
