/* Runs a config at many points. A point's number and result depend on nothing but the sweep, so it
 * may be run by any thread, shard or later attempt. */
#pragma once

#include "results/sql.h"
#include "study/axis.h"
#include "study/pool.h"
#include "study/simulate.h"

struct sweep {
    const char *kind; /* of the study */
    const struct config *config;
    const struct workload *workload;
    const struct axes *axes;
    size_t samples;       /* of a Latin hypercube; 0 for the full grid */
    size_t repeats;       /* seeds for each combination, counting up from the config's */
    size_t shard, shards; /* run the points whose number is `shard`, modulo `shards` */
    bool (*adjust)(struct config *config,
                   struct error *error); /* optional: finishes each point's */
};

struct sweep_outcome {
    int64_t study_id;
    size_t points, stored_before, failed; /* of this shard */
};

/* Fails if the sweep has too many points, or a range that needs a count. */
bool sweep_check(const struct sweep *sweep, struct error *error);

/* Runs the points that the database lacks. One that fails is stored, and is no error here. */
bool sweep_run(const struct sweep *sweep, const struct database *database,
               const struct pool_control *control, struct sweep_outcome *outcome);
