/* A comparison is a sweep over schemes, made fair. All get the same requests, the same memory and
 * by default the same metadata store, and all are held to one bound on latency. */
#pragma once

#include "study/sweep.h"

/* Adds the axis of schemes, which is all of them if `names` is NULL. It also settles how a trace is
 * read, and where the tables are kept unless the config says. */
bool comparison_prepare(struct config *config, const char *names, struct axes *axes,
                        struct error *error);

/* The caller fills in the sweep's config, workload, axes and `rerun`. If the config has no bound on
 * latency, one is taken from a run with no deduplication. */
bool comparison_run(struct sweep sweep, const struct database *database,
                    const struct pool_control *control, struct sweep_outcome *outcome);
