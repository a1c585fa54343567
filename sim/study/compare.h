/* A sweep over schemes, made fair: all get the same requests and the same memory. */
#pragma once

#include "study/sweep.h"

/* Adds the axis of schemes, which is all of them if `names` is NULL, and fixes how a trace is read.
 */
bool comparison_prepare(struct config *config, const char *names, struct axes *axes,
                        struct error *error);

bool comparison_run(const struct config *config, const struct workload *workload,
                    const struct axes *axes, const struct database *database,
                    const struct pool_control *control, struct sweep_outcome *outcome);
