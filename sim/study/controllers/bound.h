/* Bounds what any controller can do on a workload. Two runs measure what the fluid model needs. */
#pragma once

#include "study/simulate.h"

struct bound {
    double shortfall_ops, unreclaimed_gib_s;
    /* The first run is all inline. The second is all offline, and leaves the background work until
     * the workload is over. */
    struct result *runs[2];
};

/* Release the bound even if this fails. */
bool bound_find(struct bound *bound, const struct config *config, const struct workload *workload,
                const struct run_control *control, struct error *error);
void bound_release(struct bound *bound);
json_t *bound_to_json(const struct bound *bound);
