#include "advise/timing.h"

static bool time_option(struct option_weighed *option, const struct workload *workload,
                        const struct run_control *control, struct error *error)
{
    struct config *config = config_copy(option->holding.config, error);
    json_t *settings = simulator_settings_for(option);
    struct result *result = config && config_set_all(config, settings, error)
                                ? simulate_with_room(config, workload, control, error)
                                : NULL;
    bool ok = result && result_is_done(result, error);
    if (ok) {
        option->p99_ns = 1e3 * result->summary.latency_p99_us;
        option->flush_ns = 1e3 * result->summary.flush_latency_mean_us;
    }
    result_destroy(result);
    json_decref(settings);
    config_destroy(config);
    return ok;
}

bool time_options(struct decision *decision, struct trace_files traces,
                  const struct run_control *control, struct error *error)
{
    struct option_weighed *options = decision->options;
    for (enum system system = 0; system < SYSTEMS; system++) {
        if (system != SYSTEM_NONE && !system_types[system]->simulator_settings) {
            options[system].p99_ns = options[SYSTEM_NONE].p99_ns;
            options[system].flush_ns = options[SYSTEM_NONE].flush_ns;
        } else if (!time_option(&options[system], &(struct workload){.traces = traces}, control,
                                error)) {
            return fail_within(error, "replaying the recording on %s", system_types[system]->name);
        }
    }
    return true;
}
