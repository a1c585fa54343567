#include "study/compare.h"

#include "dedup/scheme.h"
#include "models/metadata/backend.h"

#include <math.h>
#include <string.h>

bool comparison_prepare(struct config *config, const char *names, struct axes *axes,
                        struct error *error)
{
    char axis[1024];
    snprintf(axis, sizeof axis, "scheme=%s", names ? names : "");
    for (size_t at = 0; !names && scheme_type_at(at); at++)
        snprintf(axis + strlen(axis), sizeof axis - strlen(axis), "%s%s", at ? "," : "",
                 scheme_type_at(at)->name);
    return axes_add(axes, axis, config, error) && workload_choose_joining(config, true, error);
}

/* A scheme with both a cache of its own and a metadata store gives each half. */
static bool share_out_memory(struct config *config, struct error *error)
{
    bool has_both = scheme_type_of(config)->tables == (TABLES_IN_BACKEND | TABLES_IN_CACHE);
    double budget = (double)config_general(config).metadata_cache_bytes / (has_both ? 2 : 1);
    for (size_t at = 0; backend_type_at(at); at++)
        if (backend_type_at(at)->fit_memory &&
            !backend_type_at(at)->fit_memory(config, budget, error))
            return false;
    return config_set_nearest(config, "metadata.cache", floor(budget), error);
}

bool comparison_run(const struct config *config, const struct workload *workload,
                    const struct axes *axes, const struct database *database,
                    const struct pool_control *control, struct sweep_outcome *outcome)
{
    struct sweep sweep = {
        "compare", config, workload, axes, .repeats = 1, .shards = 1, .adjust = share_out_memory};
    return sweep_run(&sweep, database, control, outcome);
}
