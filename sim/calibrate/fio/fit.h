/* Fits the NVMe model, and the host's cost for each operation, to runs of fio. */
#pragma once

#include "calibrate/fio/results.h"
#include "study/pool.h"

/* Returns a hardware profile. Its notes have each run's error, and the keys that no run determined.
 */
json_t *fio_fit(const struct fio_results *results, const struct pool_control *control,
                struct error *error);
