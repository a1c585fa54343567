/* Reads data of each kind into a census. */
#pragma once

#include "advise/census/census.h"
#include "capture/scan/scan.h"
#include "layouts/compressibility.h"
#include "run/run.h"

/* Counts the data that a workload leaves. It must come first, while the census is empty. */
bool survey_workload(struct census *census, const struct config *config, struct source *source,
                     const struct run_control *control, struct error *error);

/* Scans the request's files. `place` is where an earlier scan stopped, or is zeroed, and it follows
 * the scan. If the scan is interrupted, the census is left so that it can be saved and go on. */
bool survey_files(struct census *census, struct scan_request request, struct scan_place *place,
                  struct scan_counts *counts, struct error *error);
