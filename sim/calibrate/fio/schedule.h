/* Works out which jobs of a report ran at the same time. */
#pragma once

#include "calibrate/fio/job.h"

struct scheduled_job {
    struct fio_job job;
    double start_s, end_s; /* The time over which the job was measured. */
    size_t order;          /* The job's place in the report. */
};

/* Fills in the times, and sorts the jobs by them. Returns false if the report shows that some
 * groups ran side by side, and not which. */
bool fio_schedule(struct scheduled_job *jobs, size_t count);
/* Returns how many of the sorted jobs, from the first, overlap in time. */
size_t fio_overlapping(const struct scheduled_job *jobs, size_t count);
/* Says whether they all began and ended at about one time. */
bool fio_coincide(const struct scheduled_job *jobs, size_t count);
