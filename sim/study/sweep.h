/* Runs a config at many points. A point's number and result depend on nothing but the sweep, so it
 * may be run by any thread, shard or later attempt. */
#pragma once

#include "results/sql.h"
#include "study/axis.h"
#include "study/pool.h"
#include "study/simulate.h"

struct sweep {
    const char *kind; /* The study is stored as this kind. */
    const struct config *config;
    const struct workload *workload; /* If the trace is an axis, there is one for each value. */
    const struct axes *axes;
    size_t samples;       /* A Latin hypercube has this many. With 0, the full grid is run. */
    size_t repeats;       /* Each combination has this many seeds, counting up from the config's. */
    double draw_percent;  /* If above 0, each seed draws the hardware with this median error. */
    size_t shard, shards; /* The points whose number is `shard`, modulo `shards`, are run. */
    bool rerun;           /* Stored points are not reused. */
    /* Both are optional. The first finishes each point's config, and the second is added to the
     * study's spec. */
    bool (*adjust)(struct config *config, struct error *error);
    json_t *notes;
};

/* The counts are of this shard. */
struct sweep_outcome {
    int64_t study_id;
    size_t points, stored_before, failed;
};

/* Some schemes join a trace's lines into whole requests. If the scheme is an axis and one of its
 * values does, this has the lines joined for all, so that every point gets the same requests. Call
 * it before the trace is read. */
bool sweep_level_requests(struct config *config, const struct axes *axes, struct error *error);

/* Fails if the sweep has too many points, or a range that needs a count. */
bool sweep_check(const struct sweep *sweep, struct error *error);

/* Runs the points that the database lacks. One that fails is stored, and is no error here. */
bool sweep_run(const struct sweep *sweep, const struct database *database,
               const struct pool_control *control, struct sweep_outcome *outcome);
