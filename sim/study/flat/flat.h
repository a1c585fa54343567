/* Finds out why some keys of a sweep or a tuning had no effect, and under which settings they have
 * one.
 *
 * A few of the study's points are run again, and searched for obstacles (obstacles.h). Each round
 * takes the smallest step against every obstacle that it finds, and then runs both ends of each
 * idle key. Once the keys matter, every setting that they can do without is dropped. What is left
 * is the remedy. */
#pragma once

#include "results/sql.h"
#include "study/axis.h"
#include "study/pool.h"
#include "study/simulate.h"

struct flat_study {
    int64_t id;
    const struct config *config;
    const struct workload *workloads; /* If the trace is an axis, there is one for each value. */
    const struct axes *axes;
    double draw_percent; /* As in struct sweep. */
    bool is_tuning;
};

/* Stores what it finds under `flat` in the study's spec. It does nothing if that is there already,
 * or if every key had an effect. */
bool flat_study_explain(const struct flat_study *study, const struct database *database,
                        const struct pool_control *control);
