#include "study/simulate.h"

#include "config/json_file.h"
#include "dedup/scheme.h"
#include "models/device/registry.h"
#include "replay/replay.h"
#include "workload/content.h"
#include "workload/generator/generator.h"
#include "workload/streams.h"

#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

bool workload_choose_joining(struct config *config, bool joins, struct error *error)
{
    struct trace_options options;
    config_read(config, trace_options, &options);
    return options.join_gap_ns != UNSET ||
           config_set(config, "trace.join_gap", joins ? "100us" : "0", error);
}

/* Returns the config by which a trace is read for the config's scheme. */
static struct config *reading_config(const struct config *config, struct error *error)
{
    struct config *copy = config_copy(config, error);
    if (copy &&
        workload_choose_joining(copy, scheme_type_of(config)->unit == UNIT_WHOLE_REQUEST, error))
        return copy;
    config_destroy(copy);
    return NULL;
}

struct result *simulate_source(const struct config *config, struct source *source,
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

bool workload_prepare(struct workload *workload, struct trace_files traces,
                      const struct config *config, int64_t budget, const atomic_bool *stop,
                      struct error *error)
{
    *workload = (struct workload){.traces = traces};
    if (traces.count == 0)
        return true;
    struct config *reading = reading_config(config, error);
    workload->shared = reading ? shared_trace_load(traces, reading, budget, stop, error) : NULL;
    config_destroy(reading);
    return workload->shared != NULL;
}

void workload_release(struct workload *workload)
{
    shared_trace_destroy(workload->shared);
}

json_t *workload_identity(const struct workload *workload, const struct config *config)
{
    json_t *hashes = workload->shared ? shared_trace_hashes(workload->shared) : json_array();
    struct content content;
    if (content_load(&content, generator_options_of(config).content, &(struct error){0}))
        json_append_format(hashes, "content %016llx",
                           (unsigned long long)XXH3_64bits(
                               content.classes, content.count * sizeof *content.classes));
    content_release(&content);
    const char *path;
    for (size_t at = 0; (path = streams_file_at(config, at)); at++) {
        struct stat status;
        if (stat(path, &status) == 0)
            json_append_format(hashes, "%lld bytes at %lld", (long long)status.st_size,
                               (long long)status.st_mtime);
    }
    return hashes;
}

struct source *workload_source(const struct workload *workload, const struct config *config,
                               const atomic_bool *stop, struct error *error)
{
    bool has_traces = workload->traces.count > 0;
    if (!has_traces && !streams_of(config))
        return generator_open(config, error);
    struct config *reading = reading_config(config, error);
    struct source *source = !reading      ? NULL
                            : !has_traces ? streams_open(reading, stop, error)
                            : workload->shared
                                ? shared_trace_open(workload->shared, reading, stop, error)
                                : trace_open(workload->traces, reading, stop, error);
    config_destroy(reading);
    return source;
}

static struct result *simulate_once(const struct config *config, const struct workload *workload,
                                    const struct run_control *control, struct error *error)
{
    struct error failure = {0};
    struct source *source = workload_source(workload, config, control->stop, &failure);
    struct result *result =
        source ? simulate_source(config, source, control, error) : result_create(config, error);
    if (result && !source)
        result_fail(result, &failure);
    source_destroy(source);
    return result;
}

/* The device is not made boundless, since memory and time grow with what the run stores. */
static double larger_capacity(const struct config *config)
{
    struct device_options device;
    config_read(config, device_options, &device);
    return fmax(8 * (double)device.capacity_bytes, 64 * GIB);
}

static struct result *retry_with_room(const struct config *config, const struct workload *workload,
                                      const struct run_control *control, struct error *error)
{
    struct config *larger = config_copy(config, error);
    struct result *result =
        larger && config_set_nearest(larger, "device.capacity", larger_capacity(config), error)
            ? simulate_once(larger, workload, control, error)
            : NULL;
    config_destroy(larger);
    return result;
}

static bool can_run_again(const struct workload *workload)
{
    return workload->shared || trace_files_can_be_reread(workload->traces);
}

struct result *simulate_with_room(const struct config *config, const struct workload *workload,
                                  const struct run_control *control, struct error *error)
{
    struct result *result = simulate_once(config, workload, control, error);
    if (!result || !result->device_was_full || !can_run_again(workload))
        return result;
    result_destroy(result);
    return retry_with_room(config, workload, control, error);
}

void explain_full_device(struct result *result, const struct config *config,
                         const struct workload *workload, const struct run_control *control)
{
    if (!result || !result->device_was_full || !can_run_again(workload))
        return;
    struct run_control again = {
        .stop = control->stop, .progress = control->progress, .context = control->context};
    struct result *roomy = retry_with_room(config, workload, &again, &(struct error){0});
    char *message = result->error.message;
    if (roomy && roomy->status == STATUS_DONE) {
        double bytes = (double)roomy->total_peak_blocks * (double)config_general(config).block_size;
        snprintf(message + strlen(message), sizeof result->error.message - strlen(message),
                 " to %.0fMiB, the most that the run holds on a larger device", ceil(bytes / MIB));
    } else if (roomy && roomy->device_was_full) {
        snprintf(message + strlen(message), sizeof result->error.message - strlen(message),
                 " to more than %s",
                 quantity_rounded(larger_capacity(config), DIMENSION_BYTES).text);
    }
    result_destroy(roomy);
}

struct result *simulate_workload(const struct config *config, const struct workload *workload,
                                 const struct run_control *control, struct error *error)
{
    struct result *result = simulate_once(config, workload, control, error);
    explain_full_device(result, config, workload, control);
    return result;
}
