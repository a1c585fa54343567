/* Reads a workload into a census. */
#pragma once

#include "advise/census/census.h"
#include "layouts/compressibility.h"
#include "run/run.h"

/* Counts the data that a workload leaves. It must come first, while the census is empty. */
bool survey_workload(struct census *census, const struct config *config, struct source *source,
                     const struct run_control *control, struct error *error);
