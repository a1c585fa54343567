#include "control/adaptive/pace.h"

#include "base/base.h"

#include <math.h>

/* A busy engine is measured this often, and an idle one hardly at all. */
#define SERVING_PER_TICK_NS (2 * MILLISECOND)
/* A debt beyond this is written off, so that it does not outlast the load that caused it. */
#define LONGEST_LAG_S 1.0

void pace_restart(struct pace *pace, int64_t time_ns)
{
    *pace = (struct pace){pace->has_goal, .since_ns = time_ns, .serving_ns = pace->serving_ns};
}

bool pace_observe(struct pace *pace, const struct hiods_event *completion)
{
    pace->operations += completion->operations;
    pace->serving_ns += completion->time_ns - completion->started_ns;
    return pace->serving_ns >= SERVING_PER_TICK_NS;
}

void pace_tick(struct pace *pace, const struct hiods_event *tick)
{
    double goal = tick->target_iops,
           elapsed_s = to_seconds(max_i64(0, tick->time_ns - pace->since_ns));
    double owed = pace->owed_operations + goal * elapsed_s - (double)pace->operations;
    double lag_s = goal > 0 && owed > 0 ? fmin(owed / goal, LONGEST_LAG_S) : 0;
    *pace = (struct pace){!isnan(goal), (int64_t)(1e9 * lag_s), lag_s > 0 ? lag_s * goal : 0,
                          .since_ns = tick->time_ns};
}
