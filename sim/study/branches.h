/* Runs that differ only in the controller's late options are identical until it first reads those.
 * That trunk is simulated once, and each run then goes on in a forked process. A fork copies the
 * whole state of every model at no cost in code, so the results are exactly those of separate runs.
 */
#pragma once

#include "study/pool.h"
#include "study/simulate.h"

struct branches {
    const struct workload *workload;
    size_t count;
    /* Returns the config of run number `at`, which the caller then owns, or NULL. */
    struct config *(*config_of)(void *context, size_t at, struct error *error);
    /* Is given each run that ended well, in any order. */
    bool (*deliver)(void *context, size_t at, const struct config *config,
                    const struct result *result, struct error *error);
    void *context;
};

/* Says whether runs of this config and workload can branch on the key. */
bool can_branch_on(const char *key, const struct config *config, const struct workload *workload);

/* Call this with no other thread running. A run that fails, or that gets no process, is not
 * delivered, and is left for the caller to make by itself. */
bool branches_run(const struct branches *branches, const struct pool_control *control,
                  struct error *error);
