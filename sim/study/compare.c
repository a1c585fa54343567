#include "study/compare.h"

#include "dedup/scheme.h"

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
    return axes_add(axes, axis, config, error) &&
           (!json_is_null(config_value(config, "trace.join_gap")) ||
            config_set(config, "trace.join_gap", WHOLE_REQUEST_GAP, error));
}

/* A scheme with both a cache of its own and a metadata store gives each half. LevelDB's share goes,
 * as by its defaults, half to its three block caches and half to its six memtables. */
static bool share_out_memory(struct config *config, struct error *error)
{
    const struct scheme_type *type = scheme_type_of(config);
    double budget =
        config_number(config, "metadata.cache") / (type->uses_backend && type->has_cache ? 2 : 1);
    return config_set_nearest(config, "metadata.cache", floor(budget), error) &&
           config_set_nearest(config, "metadata.leveldb.block_cache", floor(budget / 6), error) &&
           config_set_nearest(config, "metadata.leveldb.write_buffer", floor(budget / 12), error);
}

bool comparison_run(const struct config *config, const struct workload *workload,
                    const struct axes *axes, const struct database *database,
                    const struct pool_control *control, struct sweep_outcome *outcome)
{
    struct sweep sweep = {
        "compare", config, workload, axes, .repeats = 1, .shards = 1, .adjust = share_out_memory};
    return sweep_run(&sweep, database, control, outcome);
}
