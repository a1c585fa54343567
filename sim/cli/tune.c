/* hiods-sim tune CONFIG [TRACE...] */
#include "study/tune.h"
#include "cli/print/print_study.h"
#include "cli/setup/database.h"
#include "cli/setup/study_setup.h"
#include "config/json_file.h"
#include "engine/control_setup.h"
#include "study/flat/flat.h"

#include <limits.h>

static const struct flag vary_flag = {"vary", "KEY=LO:HI[:log]",
                                      .help = "a key to search (default: every key of the PID)",
                                      .repeats = true};
static const struct flag starts_flag = {"starts", "N", .help = "separate searches (default 4)"};
static const struct flag runs_flag = {"runs", "N", .help = "the most runs in each (default 40)"};
static const struct flag allow_flag = {
    "allow", "PERCENT",
    .help = "avoidable shortfall that is allowed, of all requests (default 0.5)"};
static const struct flag output_flag = {
    "output", "FILE", "the tuned config (default: tuned-ID.json, beside the database)", 'o',
    .use = WRITES_FILE};

static bool read_axes(struct study_setup *setup, struct error *error)
{
    const struct hiods_controller_type *controller = controller_type_of(setup->config);
    const char *const *range = setup->axes.count == 0 ? controller->tuning_ranges : NULL;
    for (; range && *range; range++)
        if (!axes_add(&setup->axes, *range, setup->config, error))
            return false;
    if (setup->axes.count == 0)
        return fail_input(error,
                          "the controller %s has no usual keys to tune; name some with --vary",
                          controller->name);
    for (size_t at = 0; at < setup->axes.count; at++)
        if (setup->axes.all[at].values && setup->axes.all[at].option->type != HIODS_BOOLEAN)
            return fail_input(
                error, "--vary %s: tune needs a range of numbers, LO:HI[:log], or false,true",
                setup->axes.all[at].key);
    return true;
}

static bool read_tuning(const struct arguments *arguments, struct tuning *tuning,
                        struct error *error)
{
    const struct hiods_option count = {.type = HIODS_INTEGER, .min = 1, .max = 1000};
    double starts = 4, runs = 40, percent = 100 * USUAL_ALLOWANCE;
    if (!argument_number(arguments, &starts_flag, count, &starts, error) ||
        !argument_number(arguments, &runs_flag, count, &runs, error) ||
        !argument_number(arguments, &allow_flag,
                         (struct hiods_option){.type = HIODS_REAL, .max = 100, .unit = "%"},
                         &percent, error))
        return false;
    tuning->starts = (size_t)starts;
    tuning->evaluations = (size_t)runs;
    tuning->allowance = percent / 100;
    return true;
}

static bool write_config(const struct arguments *arguments, const struct database *database,
                         int64_t study_id, const struct config *config)
{
    char name[48], beside[PATH_MAX];
    snprintf(name, sizeof name, "tuned-%lld.json", (long long)study_id);
    beside_database(arguments, name, beside, sizeof beside);
    const char *path = argument(arguments, &output_flag, beside);
    json_t *given = config_given(config);
    bool ok = json_save(given, path, arguments->inputs, database->error);
    json_decref(given);
    if (ok)
        fprintf(has_flag(arguments, &json_flag) ? stderr : stdout, "The tuned config is %s\n",
                path);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct study_setup setup = {0};
    int64_t study_id = 0;
    bool ok = setup_read(&setup, arguments, &vary_flag, error) && read_axes(&setup, error);
    struct tuning tuning = {setup.config, .workload = &setup.workload, .axes = &setup.axes};
    ok = ok && read_tuning(arguments, &tuning, error) && setup_open(&setup, arguments, error);
    struct config *best =
        ok ? tuning_run(&tuning, &setup.database, &setup.control, &study_id) : NULL;
    struct flat_study flat = {study_id, setup.config, &setup.workload, &setup.axes,
                              .is_tuning = true};
    ok = best && (has_flag(arguments, &no_remedy_flag) ||
                  flat_study_explain(&flat, &setup.database, &setup.control));
    progress_end(&setup.progress);
    ok = ok && print_study(arguments, &setup.database, study_id) &&
         write_config(arguments, &setup.database, study_id, best);
    config_destroy(best);
    setup_release(&setup);
    return ok;
}

const struct command tune_command = {
    .name = "tune",
    .operands = "CONFIG [TRACE...]",
    .summary = "Search for the settings that leave the least space unreclaimed and meet the goal",
    .example = "tune my.json --starts 2 --runs 8 -o tuned.json",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags =
        FLAGS(&vary_flag, &starts_flag, &runs_flag, &allow_flag, &no_remedy_flag, &output_flag,
              &jobs_flag, &memory_flag, &set_flag, &plugin_flag, &db_flag, &json_flag, &check_flag),
    .keys = KEYS("*"),
    .run = run,
};
