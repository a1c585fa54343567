#include "study/validate.h"

#include "config/json_file.h"
#include "live/scratch_volume.h"
#include "study/study.h"
#include "volume/volume.h"

#include <string.h>

enum { POINT_SIMULATED };

/* Rough rates, for the forecast of what comes before and after the run itself. */
#define PRECONDITION_BYTES_PER_S 500e6
#define READ_BACK_BLOCKS_PER_S 50e3

static void run_on_device(const struct config *config, struct source *source,
                          const struct live_setup *setup, const struct run_control *control,
                          struct result *result, struct error *error)
{
    struct machine *machine = live_machine_create(config, setup, error);
    if (machine)
        run_workload(config, source, machine, control, result);
    machine_destroy(machine);
}

/* The volume does the deduplicating, so its client is a run of `native`. */
static void run_on_volume(const struct config *config, struct source *source,
                          const struct live_setup *setup, const struct run_control *control,
                          struct result *result, struct error *error)
{
    struct config *client = config_copy(config, error);
    struct scratch_volume *volume = client && config_set(client, "scheme", "native", error) &&
                                            config_set(client, "native.sequential", "false", error)
                                        ? scratch_volume_create(config, setup, error)
                                        : NULL;
    struct machine *machine =
        volume ? live_client_create(client, setup, volume, result, error) : NULL;
    if (machine)
        run_workload(client, source, machine, control, result);
    machine_destroy(machine);
    if (machine && !error->kind && scratch_volume_rest(volume, error))
        scratch_volume_summarise(volume, result);
    scratch_volume_destroy(volume);
    config_destroy(client);
}

struct result *run_live(const struct config *config, const struct workload *workload,
                        const struct live_setup *setup, const struct run_control *control,
                        struct error *error)
{
    struct result *result = result_create(config, error);
    if (!result)
        return NULL;
    struct error failure = {0};
    struct source *source = workload_source(workload, config, control->stop, &failure);
    result->device = json_incref(setup->target->identity);
    if (source)
        (live_uses_volume(config) ? run_on_volume : run_on_device)(config, source, setup, control,
                                                                   result, &failure);
    if (failure.kind && result->status == STATUS_DONE)
        result_fail(result, &failure);
    source_destroy(source);
    return result;
}

static bool choose_size(struct validation *validation, const struct summary *summary,
                        struct error *error)
{
    struct live_setup *live = &validation->live;
    int64_t block_size = config_general(validation->config).block_size;
    /* Live, the background job may be further behind, and so every block may be dirty at once. */
    double needed =
        (fmax(summary->peak_physical_blocks, summary->logical_blocks) + 1) * (double)block_size;
    /* A volume in a folder is thin, so it can have the capacity that the config gives. */
    if (live->bytes == 0 && live->target->is_scratch && live_uses_volume(validation->config))
        live->bytes = (int64_t)fmin(config_number(validation->config, "device.capacity"),
                                    (double)LARGEST_CAPACITY / 2);
    if (live->bytes == 0) {
        live->bytes = (int64_t)fmax(256 * MIB, ceil(1.25 * needed / MIB) * MIB);
        live->bytes =
            live->target->is_scratch ? live->bytes : min_i64(live->bytes, live->target->bytes);
    }
    live->bytes -= live->bytes % block_size;
    if (!live->target->is_scratch && live->bytes > live->target->bytes)
        return fail_input(error, "--size: %s has only %s", live->target->path,
                          quantity_rounded((double)live->target->bytes, DIMENSION_BYTES).text);
    if ((double)live->bytes < (summary->peak_physical_blocks + 1) * (double)block_size)
        return fail_input(error, "%s: the workload needs %s, and there is room for %s",
                          live->target->path, quantity_rounded(needed, DIMENSION_BYTES).text,
                          quantity_rounded((double)live->bytes, DIMENSION_BYTES).text);
    return config_set_number(validation->config, "device.capacity", (double)live->bytes, error);
}

bool validation_plan(struct validation *validation, const struct run_control *control,
                     struct forecast *forecast, struct error *error)
{
    if (!live_supports(validation->config, validation->live.target, error))
        return false;
    struct result *trial =
        simulate_workload(validation->config, validation->workload, control, error);
    bool ok =
        trial && result_is_done(trial, error) && choose_size(validation, &trial->summary, error);
    if (ok) {
        double repeats = (double)validation->repeats, size = (double)validation->live.bytes;
        double block_size = (double)config_general(validation->config).block_size;
        size = live_uses_volume(validation->config) ? 0 : size;
        forecast->seconds = size / PRECONDITION_BYTES_PER_S +
                            repeats * (trial->total_seconds +
                                       trial->summary.logical_blocks / READ_BACK_BLOCKS_PER_S);
        forecast->bytes_written = size + repeats * (double)trial->total_blocks_written * block_size;
    }
    result_destroy(trial);
    return ok;
}

/* Stores the result, even if it was interrupted, and takes it over. */
static bool keep(struct study *study, size_t point, struct result *result, struct error *error)
{
    bool ok = result && study_store_any(study, point, result, NULL, error) &&
              result_is_done(result, error);
    result_destroy(result);
    return ok;
}

bool validation_run(const struct validation *validation, const struct database *database,
                    const struct run_control *control, int64_t *study_id)
{
    struct error *error = database->error;
    struct study study;
    struct run_control checked = *control;
    checked.check = true;
    json_t *spec =
        json_pack("{so sO sb}", "path", json_text(validation->live.target->path), "device",
                  validation->live.target->identity, "calibrated", validation->calibrated);
    bool ok =
        study_begin(&study, database, "validate", spec, STUDY_NEW) &&
        live_prepare(&validation->live, live_uses_volume(validation->config), control->stop, error);
    for (size_t point = 1; ok && point <= validation->repeats; point++)
        ok = keep(
            &study, point,
            run_live(validation->config, validation->workload, &validation->live, &checked, error),
            error);
    *study_id = study.id;
    ok =
        ok &&
        keep(&study, POINT_SIMULATED,
             simulate_workload(validation->config, validation->workload, &checked, error), error) &&
        sql_run(database,
                "UPDATE runs SET linked_uid = ?2 || iif(point = 0, '/1', '/0') WHERE study_id = ?1",
                json_pack("[Is]", (json_int_t)study.id, study.uid));
    study_release(&study);
    return ok;
}
