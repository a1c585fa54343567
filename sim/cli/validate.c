/* hiods-sim validate CONFIG [TRACE...] --device PATH */
#include "study/validate.h"
#include "cli/print/print_study.h"
#include "cli/setup/live_setup.h"
#include "cli/setup/study_setup.h"
#include "config/json_file.h"
#include "config/profile.h"

#include <unistd.h>

static const struct flag repeat_flag = {"repeat", "N",
                                        .help = "make N live runs, and give their spread"};
static const struct flag tolerance_flag = {
    "tolerance", "PERCENT", .help = "fail if throughput or mean latency is off by more"};

/* Takes up this device's profile if the config names none, and says what the models stand on. */
static bool choose_profile(const struct arguments *arguments, struct validation *validation,
                           struct error *error)
{
    const struct target *target = validation->live.target;
    char path[PATH_MAX];
    bool is_of_volume = live_uses_volume(validation->config);
    default_profile_path(arguments, target, is_of_volume, path, sizeof path);
    const char *named = config_general(validation->config).hardware;
    const char *profile = named ? named : path;
    validation->calibrated = profile_is_for(profile, target->identity);
    if (validation->calibrated)
        fprintf(stderr, "hiods-sim: using the profile %s\n", profile);
    else
        fprintf(stderr,
                "hiods-sim: warning: there is no profile for this device, so the times are "
                "simulated for other hardware; `hiods-sim calibrate --device %s%s%s%s` makes one\n",
                target->path, target->is_scratch ? "" : " --destroy ",
                target->is_scratch ? "" : target->path, is_of_volume ? " --volume" : "");
    return named || !validation->calibrated ||
           config_set(validation->config, "hardware", path, error);
}

static bool judge(const struct database *database, int64_t study_id, double tolerance)
{
    json_t *rows =
        sql_rows(database,
                 "SELECT metric, error_percent FROM validation WHERE study_id = ?1 AND "
                 "iif(metric LIKE '%blocks%', live != simulated, "
                 "    metric IN ('iops', 'latency_mean_us') AND abs(error_percent) > ?2)",
                 json_pack("[If]", (json_int_t)study_id, tolerance));
    const json_t *miss = json_array_get(rows, 0);
    bool ok =
        rows && (!miss || fail_run(database->error, "%s is off by %+.1f%%, which is not tolerated",
                                   text_at(miss, "metric"), number_at(miss, "error_percent")));
    json_decref(rows);
    return ok;
}

static bool run_validation(const struct arguments *arguments, struct study_setup *setup,
                           const struct live_setup *live, struct error *error)
{
    double repeats = 1, tolerance = 1e300;
    if (!argument_number(arguments, &repeat_flag,
                         (struct hiods_option){.type = HIODS_INTEGER, .min = 1, .max = 1000},
                         &repeats, error) ||
        !argument_number(arguments, &tolerance_flag,
                         (struct hiods_option){.type = HIODS_REAL, .max = 1e9, .unit = "%"},
                         &tolerance, error))
        return false;
    struct validation validation = {setup->config, &setup->workload, *live,
                                    .repeats = (size_t)repeats};
    struct forecast forecast;
    double capacity = config_number(setup->config, "device.capacity");
    if (!choose_profile(arguments, &validation, error) || !setup_open(setup, arguments, error) ||
        !validation_plan(&validation, &setup->control.run, &forecast, error))
        return false;
    progress_end(&setup->progress);
    if (config_is_typed(setup->config, "device.capacity") &&
        (double)validation.live.bytes != capacity)
        fputs("hiods-sim: warning: device.capacity has no effect here; --size says how much of the "
              "device to use\n",
              stderr);
    fprintf(stderr, "hiods-sim: this will take about %s, and write about %s to ",
            quantity_rounded(1e9 * ceil(forecast.seconds), DIMENSION_TIME).text,
            quantity_rounded(forecast.bytes_written, DIMENSION_BYTES).text);
    if (live_uses_volume(validation.config) && live->target->is_scratch)
        fprintf(stderr, "a volume that it makes in %s, and removes\n", live->metadata_folder);
    else
        fprintf(stderr, "the first %s of %s\n",
                quantity_rounded((double)validation.live.bytes, DIMENSION_BYTES).text,
                live->target->path);

    int64_t study_id;
    bool ok = validation_run(&validation, &setup->database, &setup->control.run, &study_id);
    progress_end(&setup->progress);
    return ok && print_study(arguments, &setup->database, study_id) &&
           judge(&setup->database, study_id, tolerance);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct study_setup setup = {0};
    struct live_arguments live = {0};
    bool ok = setup_read(&setup, arguments, NULL, error) &&
              open_live_target(arguments, &live, error) &&
              run_validation(arguments, &setup, &live.setup, error);
    target_close(&live.target);
    setup_release(&setup);
    return ok;
}

const struct command validate_command = {
    .name = "validate",
    .operands = "CONFIG [TRACE...] --device PATH",
    .summary = "Run the workload on a real device, then simulate it, and compare the two",
    .details = "A device that is mounted or held is always refused. Live runs are always "
               "checked.\nWith metadata.backend=volume, the requests go to a real volume over NBD.",
    .example = "validate configs/validation/writes.json --device scratch.img",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(LIVE_FLAGS, &repeat_flag, &tolerance_flag, &memory_flag, &set_flag, &plugin_flag,
                   &db_flag, &json_flag, &check_flag),
    .keys = KEYS("*"),
    .run = run,
};
