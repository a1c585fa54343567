#include "study/compare.h"

#include "dedup/scheme.h"
#include "engine/control_setup.h"
#include "models/metadata/backend.h"

#include <math.h>
#include <string.h>

bool comparison_prepare(struct config *config, const char *names, struct axes *axes,
                        struct error *error)
{
    char axis[4096];
    snprintf(axis, sizeof axis, "scheme=%s", names ? names : "");
    for (size_t at = 0; !names && scheme_offered(config, at); at++)
        snprintf(axis + strlen(axis), sizeof axis - strlen(axis), "%s%s", at ? "," : "",
                 scheme_offered(config, at)->name);
    return axes_add(axes, axis, config, error) && workload_choose_joining(config, true, error) &&
           (config_is_given(config, TABLES_KEY) ||
            config_set(config, TABLES_KEY, "in-backend", error));
}

/* A scheme with both a cache of its own and a metadata store gives each half. */
static bool share_out_memory(struct config *config, struct error *error)
{
    bool has_both = scheme_type_of(config)->tables & TABLES_IN_CACHE && scheme_uses_backend(config);
    double budget = (double)config_general(config).metadata_cache_bytes / (has_both ? 2 : 1);
    for (size_t at = 0; backend_type_at(at); at++)
        if (backend_type_at(at)->fit_memory &&
            !backend_type_at(at)->fit_memory(config, budget, error))
            return false;
    return config_set_nearest(config, "metadata.cache", floor(budget), error);
}

/* A scheme may double the tail latency. The millisecond is for an idle fast device, whose p99 is
 * less than the time that it takes to hash one large write. */
static double latency_bound_ns(double plain_p99_ns)
{
    return ceil(2 * plain_p99_ns + MILLISECOND);
}

/* Returns the p99 with no deduplication, or NaN if that run fails or has no reads or writes. */
static double plain_p99_ns(const struct sweep *sweep, const struct run_control *control,
                           struct error *error)
{
    size_t at = 0;
    while (scheme_type_at(at)->timing != DEDUPS_NEVER)
        at++;
    struct config *config = config_copy(sweep->config, error);
    /* It saves nothing, so it may not fit where the others do. */
    struct result *result = config && config_set(config, "scheme", scheme_type_at(at)->name, error)
                                ? simulate_with_room(config, sweep->workload, control, error)
                                : NULL;
    double p99_ns =
        result && result->status == STATUS_DONE ? 1e3 * result->summary.latency_p99_us : NAN;
    result_destroy(result);
    config_destroy(config);
    return p99_ns;
}

bool comparison_run(struct sweep sweep, const struct database *database,
                    const struct pool_control *control, struct sweep_outcome *outcome)
{
    struct error *error = database->error;
    struct config *config = config_copy(sweep.config, error);
    double p99_ns =
        config && controller_options_of(config).target_latency_ns == UNSET
            ? plain_p99_ns(&sweep, &(struct run_control){.stop = control->run.stop}, error)
            : NAN;
    if (!isnan(p99_ns)) {
        config_set_nearest(config, "controller.target_latency", latency_bound_ns(p99_ns), error);
        sweep.notes = json_pack("{s{sf sf}}", "baseline", "p99_ns", p99_ns, "bound_ns",
                                latency_bound_ns(p99_ns));
    }
    sweep.kind = "compare";
    sweep.config = config;
    sweep.repeats = sweep.shards = 1;
    sweep.adjust = share_out_memory;
    bool ok = !error->kind && sweep_run(&sweep, database, control, outcome);
    json_decref(sweep.notes);
    config_destroy(config);
    return ok;
}
