/* hiods-sim calibrate (--device PATH | --fio FILE...) */
#include "calibrate/calibrate.h"
#include "base/memory.h"
#include "calibrate/fio/fit.h"
#include "cli/print/print.h"
#include "cli/print/progress.h"
#include "cli/print/table.h"
#include "cli/setup/interrupts.h"
#include "cli/setup/live_setup.h"
#include "files/embedded.h"
#include "files/files.h"
#include "files/output.h"

#include <stdlib.h>

#define USUAL_BYTES GIB
#define LEAST_BYTES (256 * MIB)

static const struct flag time_flag = {"time", "TIME",
                                      .help = "about how long to take (default 1min)"};
static const struct flag output_flag = {
    "output", "FILE", "the profile (default: named for the device, beside the database)", 'o',
    .use = WRITES_FILE};

static const struct flag fio_flag = {
    "fio", "FILE", .help = "fit the drive to fio's JSON output in these files, and touch no device",
    .use = READS_PATH, .repeats = true};
static const struct flag fio_job_flag = {
    "fio-job", .help = "print a job file for fio whose runs determine the drive"};

static const struct flag volume_flag = {
    "volume", .help = "measure a real volume on the device, for metadata.backend=volume"};

static bool choose_size(struct live_setup *setup, struct error *error)
{
    const struct target *target = setup->target;
    int64_t room = target->is_scratch ? INT64_MAX : target->bytes;
    setup->bytes = (setup->bytes ? setup->bytes : min_i64(USUAL_BYTES, room)) / MIB * MIB;
    return (setup->bytes >= LEAST_BYTES && setup->bytes <= room) ||
           fail_input(error, "%s: calibration needs 256 MiB or more, and --size must fit",
                      target->path);
}

static void print_profile(const json_t *profile, const char *path)
{
    const json_t *notes = json_object_get(profile, "profile");
    print_table(json_object_get(notes, "jobs"));
    printf("\nThe fit is off by %g%% in the median and %g%% at worst.\n",
           number_at(notes, "median_error_percent"), number_at(notes, "worst_error_percent"));
    const json_t *undetermined = json_object_get(notes, "undetermined");
    if (json_array_size(undetermined) > 0)
        puts("The runs did not determine these keys, which have a default or only a bound:");
    for (size_t at = 0; at < json_array_size(undetermined); at++)
        printf("  %s\n", json_string_value(json_array_get(undetermined, at)));
    if (undetermined)
        puts("`hiods-sim calibrate --fio-job` prints runs for all but the write cache and the "
             "flush.");
    if (json_is_false(json_object_get(notes, "write_cache_filled")))
        puts("A long write never slowed down, so the profile has no write cache that fills.");
    printf("The profile is %s; name it as \"hardware\" in any config.\n", path);
}

/* Takes the profile over. It is NULL if the fit failed. */
static bool deliver(const struct arguments *arguments, json_t *profile, struct output *output,
                    struct error *error)
{
    const char *path = output->path;
    json_dumpf(profile, output->file, JSON_STYLE | JSON_INDENT(2));
    fputc('\n', output->file);
    bool ok = output_close(output, profile != NULL, error);
    if (ok && has_flag(arguments, &json_flag))
        print_json(profile);
    else if (ok)
        print_profile(profile, path);
    json_decref(profile);
    return ok;
}

static bool run_calibration(const struct arguments *arguments, const struct live_setup *setup,
                            double seconds, struct error *error)
{
    char usual[PATH_MAX];
    bool is_of_volume = has_flag(arguments, &volume_flag);
    default_profile_path(arguments, setup->target, is_of_volume, usual, sizeof usual);
    const char *path = argument(arguments, &output_flag, usual);
    struct progress progress = progress_begin();
    struct pool_control control;
    struct output output;
    if (!read_pool_control(arguments, &progress, &control, error) ||
        !output_open(&output, path, arguments->inputs, error))
        return false;
    fprintf(
        stderr,
        "hiods-sim: this will take about %s, and write as fast as it can for about half of that, "
        "to the first %s of %s\n",
        quantity_rounded(seconds * 1e9, DIMENSION_TIME).text,
        quantity_rounded((double)setup->bytes, DIMENSION_BYTES).text, setup->target->path);

    struct measurements measurements;
    bool measured = (is_of_volume ? measure_volume : measure_machine)(setup, seconds, &control.run,
                                                                      &measurements, error);
    control.run.progress = NULL;
    json_t *profile =
        measured ? (is_of_volume ? calibration_fit_volume : calibration_fit)(
                       &measurements, setup->target->identity, setup->bytes, &control, error)
                 : NULL;
    progress_end(&progress);
    return deliver(arguments, profile, &output, error);
}

static bool read_fio_files(const struct arguments *arguments, struct fio_results *results,
                           struct error *error)
{
    const char *path;
    for (size_t at = 0; !error->kind && (path = argument_at(arguments, &fio_flag, at)); at++)
        fio_results_add(results, path, error);
    for (size_t at = 0; !error->kind && at < arguments->operand_count; at++)
        fio_results_add(results, arguments->operands[at], error);
    print_warnings(results->warnings);
    return !error->kind &&
           (results->count > 0 || fail_input(error, "--fio: no run is left to fit"));
}

/* fio's JSON keeps only the last of several [global] sections, so a run through the page cache can
 * pass for a direct one. Then no drive fits all the runs. */
static json_t *warn_of_misfit(json_t *profile)
{
    enum { WORST_CREDIBLE_PERCENT = 50 };
    double worst = number_at(json_object_get(profile, "profile"), "worst_error_percent");
    if (worst > WORST_CREDIBLE_PERCENT)
        fprintf(
            stderr,
            "hiods-sim: warning: the profile is %.0f%% off one run, so do not rely on it; check "
            "that all the runs are of one drive, with direct=1\n",
            worst);
    return profile;
}

static bool fit_to_fio(const struct arguments *arguments, struct error *error)
{
    const char *path = argument(arguments, &output_flag, NULL);
    if (!path)
        return fail_input(error, "name the profile to write with -o");
    struct fio_results *results = memory_alloc(1, sizeof *results, error);
    if (!results)
        return false;
    struct progress progress = progress_begin();
    struct pool_control control;
    struct output output;
    results->warnings = json_array();
    bool ok = read_fio_files(arguments, results, error) &&
              read_pool_control(arguments, &progress, &control, error) &&
              output_open(&output, path, arguments->inputs, error);
    json_t *profile = ok ? fio_fit(results, &control, error) : NULL;
    progress_end(&progress);
    ok = ok && deliver(arguments, warn_of_misfit(profile), &output, error);
    json_decref(results->warnings);
    free(results);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    if (has_flag(arguments, &fio_job_flag))
        return fputs(embedded_text("sim/calibrate/fio/drive.fio"), stdout) != EOF;
    if (has_flag(arguments, &fio_flag))
        return fit_to_fio(arguments, error);
    if (arguments->operand_count > 0)
        return fail_input(error, "%s: only fio's output can be given here, after --fio",
                          arguments->operands[0]);
    struct live_arguments live = {0};
    double time_ns = 60 * SECOND;
    bool ok =
        argument_number(arguments, &time_flag,
                        (struct hiods_option){.type = HIODS_DURATION, .min = SECOND, .max = DAY},
                        &time_ns, error) &&
        open_live_target(arguments, &live, error) && target_accepts(&live.target, 4096, error) &&
        choose_size(&live.setup, error) &&
        run_calibration(arguments, &live.setup, time_ns / 1e9, error);
    target_close(&live.target);
    return ok;
}

const struct command calibrate_command = {
    .name = "calibrate",
    .operands = "(--device PATH [--volume] | --fio FILE... -o PROFILE)",
    .summary = "Write a hardware profile, from live measurements or from fio's output",
    .details = "A device that is mounted or held is always refused.",
    .example = "calibrate --device scratch.img -o my-drive.json",
    .most_operands = SIZE_MAX,
    .flags = FLAGS(LIVE_FLAGS, &volume_flag, &fio_flag, &fio_job_flag, &time_flag, &output_flag,
                   &db_flag, &json_flag),
    .rules = RULES({&fio_job_flag, ALLOWS_ONLY, FLAGS(NULL)},
                   {&fio_job_flag, .relation = TAKES_NO_OPERAND},
                   {&fio_flag, ALLOWS_ONLY, FLAGS(&output_flag, &json_flag)}),
    .run = run,
};
