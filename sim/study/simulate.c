#include "study/simulate.h"

#include "replay/replay.h"
#include "workload/generator.h"

struct source *workload_open(const struct config *config, struct trace_files traces,
                             const atomic_bool *stop, struct error *error)
{
    return traces.count ? trace_open(traces, config, stop, error) : generator_open(config, error);
}

struct result *simulate(const struct config *config, struct source *source,
                        const struct run_control *control, struct error *error)
{
    struct result *result = result_create(config, error);
    if (!result)
        return NULL;
    struct error failure = {0};
    struct machine *machine = replay_machine_create(config, &failure);
    if (machine)
        run_workload(config, source, machine, control, result);
    else
        result_fail(result, &failure);
    machine_destroy(machine);
    return result;
}

struct result *simulate_workload(const struct config *config, const struct workload *workload,
                                 const struct run_control *control, struct error *error)
{
    struct error failure = {0};
    struct source *source = workload_open(config, workload->traces, control->stop, &failure);
    struct result *result =
        source ? simulate(config, source, control, error) : result_create(config, error);
    if (result && !source)
        result_fail(result, &failure);
    source_destroy(source);
    return result;
}
