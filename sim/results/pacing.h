/* What the controller and the background job did while the workload ran. A flat sweep's reasons are
 * read from these counts. */
#pragma once

#include <stdint.h>

struct pacing_counts {
    uint64_t periods;         /* The controller's measurements. */
    uint64_t offline_periods; /* Those after which the mode was offline. */
    /* Of the offline periods, those that began with a backlog, with the job asleep in spite of one,
     * and with a delay between its steps. */
    uint64_t backlog_periods, asleep_periods, delayed_periods;
    int64_t least_delay_ns, most_delay_ns; /* Over the offline periods. */
    uint64_t steps, offline_steps;
    uint64_t pauses, short_pauses; /* A short pause is one that its overshoot more than doubles. */
};
