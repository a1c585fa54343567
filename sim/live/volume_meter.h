/* Turns the status of a served volume into the samples and the counts of a run. */
#pragma once

#include "results/result.h"
#include "volume/volume.h"

struct volume_counters {
    double job_steps, offline_s, blocks_inline, blocks_offline, switches, per_write_mode_changes;
    double data_blocks_written, duplicates_inline, duplicates_offline;
};

/* A zeroed meter counts from when the volume was opened. */
struct volume_meter {
    struct volume_counters first, latest;
};

/* Makes the meter count from now. */
void volume_meter_start(struct volume_meter *meter, const struct volume_status *status);
/* Fills in all that the volume knows of a sample, whose times must be set. A switch of mode since
 * the last sample is added to the result. */
void volume_meter_read(struct volume_meter *meter, const struct volume_status *status,
                       struct sample *sample, struct result *result);
/* Fills in the summary's figures of space and modes, from the status and the result's samples. */
void volume_meter_summarise(const struct volume_meter *meter, const struct volume_status *status,
                            struct result *result);
