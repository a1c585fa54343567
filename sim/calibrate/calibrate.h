/* The fitting half of `calibrate` finds the parameters with which the simulator, given the same
 * jobs, reproduces what was measured. */
#pragma once

#include "calibrate/measure.h"
#include "study/pool.h"

/* Each fit returns a hardware profile for the device with this identity, of which `bytes` were
 * used, or for a volume on it. The profile's notes hold each job's measured and fitted throughput.
 */
json_t *calibration_fit(const struct measurements *measurements, const json_t *identity,
                        int64_t bytes, const struct pool_control *control, struct error *error);
json_t *calibration_fit_volume(const struct measurements *measurements, const json_t *identity,
                               int64_t bytes, const struct pool_control *control,
                               struct error *error);
