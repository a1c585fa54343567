/* Estimates what a controller could do on a workload if it knew the future. Two runs measure what
 * the fluid model needs. It is no lower bound: the model works with mean costs, and a real
 * controller sometimes beats it. */
#pragma once

#include "study/simulate.h"

struct foresight {
    double shortfall_ops, unreclaimed_gib_s;
    /* The first run is all inline. The second is all offline, and leaves the background work until
     * the workload is over. */
    struct result *runs[2];
};

/* Release it even if this fails. */
bool foresight_find(struct foresight *foresight, const struct config *config,
                    const struct workload *workload, const struct run_control *control,
                    struct error *error);
void foresight_release(struct foresight *foresight);
json_t *foresight_to_json(const struct foresight *foresight);
