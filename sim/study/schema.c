#include "study/schema.h"

#include "dedup/selective/icache.h"
#include "driver/run.h"
#include "driver/sampler.h"
#include "models/cpu.h"
#include "models/device/raid5/raid5.h"
#include "models/host/page_cache.h"
#include "models/metadata/backend.h"
#include "results/quality.h"
#include "workload/formats/dialect.h"
#include "workload/generator/generator.h"
#include "workload/generator/locality.h"
#include "workload/streams.h"
#include "workload/trace/trace_reader.h"

/* Counts `*at` down through the plug-ins of a registry that have options of their own. */
#define RETURN_PLUG_IN(type_at, at)                                                                \
    for (size_t entry = 0; type_at(entry); entry++)                                                \
        if (type_at(entry)->options && (at)-- == 0)                                                \
    return type_at(entry)->options

const struct option *full_schema(size_t at)
{
    static const struct option *const fixed[] = {
        scheme_options, general_options, generator_options,  locality_options, trace_options,
        format_options, streams_options, replay_options,     run_options,      controller_options,
        switch_options, pid_options,     store_options,      sampler_options,  quality_options,
        cpu_options,    host_options,    write_back_options, device_options,   raid5_options,
        icache_options, backend_options,
    };
    if (at < COUNT_OF(fixed))
        return fixed[at];
    at -= COUNT_OF(fixed);
    RETURN_PLUG_IN(device_type_at, at);
    RETURN_PLUG_IN(backend_type_at, at);
    RETURN_PLUG_IN(scheme_type_at, at);
    return NULL;
}
