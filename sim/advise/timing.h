/* Replays a trace on each option, with tables of the planned size, in the planned memory and on the
 * planned drives. */
#pragma once

#include "advise/advise.h"
#include "study/simulate.h"

/* Unless the user says otherwise, the server has this many cores for its storage. */
enum { ASSUMED_CORES = 4 };

struct replaying {
    struct trace_files traces;
    const struct run_control *control;
    json_t *warnings; /* Gets what the reader of a workload has to say. */
};

/* Both need `decision->replay`. The first gives ZFS smaller records if that meets the goal of
 * latency, and then chooses again. */
bool time_options(struct decision *decision, struct replaying replaying, struct error *error);
/* It is not known which places the trace is of, so each rule of the plan gets all of it. A plan in
 * which any rule misses the goal is given up for the choice. */
bool time_plan(struct decision *decision, struct replaying replaying, struct error *error);

/* Returns the keys, beyond `simulator_settings`, with which the option is replayed. */
json_t *replay_settings_for(const struct decision *decision, const struct option_weighed *option,
                            const struct purchase *purchase);
