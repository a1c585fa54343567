#include "catalog/schema.h"

#include "control/controller.h"
#include "engine/gatherer.h"
#include "layouts/existing_data.h"
#include "models/cpu.h"
#include "models/device/registry.h"
#include "models/host/page_cache.h"
#include "models/metadata/backend.h"
#include "results/quality.h"
#include "run/run.h"
#include "run/sampler.h"
#include "workload/formats/dialect.h"
#include "workload/generator/generator.h"
#include "workload/generator/locality.h"
#include "workload/streams.h"
#include "workload/trace/trace_reader.h"

enum { MOST_TABLES = 64 + 3 * MOST_TYPES };

struct tables {
    const struct hiods_option *all[MOST_TABLES];
    size_t count;
};

/* A component may have no table, and several may share one. */
static void add(struct tables *tables, const struct hiods_option *table)
{
    for (size_t at = 0; at < tables->count; at++)
        if (tables->all[at] == table)
            return;
    assert(tables->count < MOST_TABLES);
    if (table)
        tables->all[tables->count++] = table;
}

#define ADD_EACH(tables, type_at, member)                                                          \
    for (size_t entry = 0; type_at(entry); entry++)                                                \
    add(tables, type_at(entry)->member)

static const struct hiods_option *stream_options_of_schemes(size_t at)
{
    struct tables tables = {0};
    ADD_EACH(&tables, scheme_type_at, stream_options);
    return at < tables.count ? tables.all[at] : NULL;
}

static const struct hiods_option streams_options[] = {
    {STREAMS_KEY, HIODS_LIST, 0, .max = MAX_STREAMS, .items = stream_options,
     .more_items = stream_options_of_schemes,
     .help = "Tenants that share the storage. If null, there is one workload."},
    {0},
};

const struct hiods_option *full_schema(const struct plugins *plugins, size_t at)
{
    static const struct hiods_option *const fixed[] = {
        scheme_options,        general_options, generator_options,  locality_options,
        trace_options,         format_options,  records_options,    streams_options,
        replay_options,        run_options,     store_options,      sampler_options,
        quality_options,       cpu_options,     host_options,       write_back_options,
        device_options,        backend_options, controller_options, gatherer_options,
        existing_data_options,
    };
    if (at < COUNT_OF(fixed))
        return plugins && fixed[at] == scheme_options       ? plugins->scheme_options
               : plugins && fixed[at] == controller_options ? plugins->controller_options
               : plugins && fixed[at] == backend_options    ? plugins->backend_options
                                                            : fixed[at];
    struct tables tables = {0};
    ADD_EACH(&tables, built_in_controller, options);
    ADD_EACH(&tables, device_type_at, options);
    ADD_EACH(&tables, array_type_at, options);
    ADD_EACH(&tables, backend_type_at, shared_options);
    ADD_EACH(&tables, backend_type_at, options);
    ADD_EACH(&tables, scheme_type_at, shared_options);
    ADD_EACH(&tables, scheme_type_at, options);
    for (size_t entry = 0; plugins && plugins->tables[entry]; entry++)
        add(&tables, plugins->tables[entry]);
    at -= COUNT_OF(fixed);
    return at < tables.count ? tables.all[at] : NULL;
}
