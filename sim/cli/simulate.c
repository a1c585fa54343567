/* hiods-sim CONFIG [TRACE...] */
#include "study/simulate.h"
#include "cli/export/log_files.h"
#include "cli/flags/idle_keys.h"
#include "cli/print/print.h"
#include "cli/print/print_run.h"
#include "cli/print/progress.h"
#include "cli/setup/config.h"
#include "cli/setup/database.h"
#include "cli/setup/interrupts.h"
#include "results/run_store.h"
#include "study/pool.h"

/* Prints the result even if it cannot be stored. */
static bool report(const struct arguments *arguments, const struct database *database,
                   const struct result *result, struct error *error)
{
    json_t *run = result_to_json(result);
    if (!run)
        return fail_memory(error);
    bool stored = run_store(database, run, result, NULL);
    print_warnings(result->warnings);
    if (has_flag(arguments, &json_flag) && result->error.kind != ERROR_INPUT)
        print_json(run);
    else if (result->status != STATUS_FAILED)
        print_run(run);
    json_decref(run);
    return result_is_done(result, error) && stored;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct progress progress = progress_begin();
    struct run_control control = {has_flag(arguments, &check_flag), catch_interrupts(),
                                  progress_update, .context = &progress,
                                  .has_spare_core = pool_cores() > 1};
    struct log_files logs = {0};
    struct database database = {0};
    struct result *result = NULL;
    struct config *config = load_config(arguments, error);
    struct workload workload = {.traces = trace_operands(arguments)};
    if (config)
        warn_of_idle_keys(arguments, config, NULL);
    struct source *source = config ? workload_source(&workload, config, control.stop, error) : NULL;
    if (source && open_database(arguments, DATABASE_WRITE, &database, error) &&
        log_files_open(&logs, arguments, &control.log, error))
        result = simulate_source(config, source, &control, error);
    explain_full_device(result, config, &workload, &control);
    progress_end(&progress);
    bool ok = result && report(arguments, &database, result, error);
    ok = log_files_close(&logs, result != NULL, ok, error) && ok;

    result_destroy(result);
    source_destroy(source);
    database_close(&database);
    config_destroy(config);
    return ok;
}

const struct command simulate_command = {
    .name = "",
    .operands = "CONFIG [TRACE...]",
    .summary = "Run one simulation; with no TRACE, the config's own workload",
    .details = "TRACE may be - for standard input. Every key has a default, so {} is a config.",
    .example = "my.json trace.gz --set device.model=hdd",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags =
        FLAGS(&set_flag, &plugin_flag, &db_flag, &json_flag, &check_flag, &log_requests_flag,
              &log_controller_flag, &log_timeline_flag, &timeline_from_flag, &timeline_length_flag),
    .rules = RULES({&timeline_from_flag, NEEDS, FLAGS(&log_timeline_flag)},
                   {&timeline_length_flag, NEEDS, FLAGS(&log_timeline_flag)}),
    .keys = KEYS("*"),
    .run = run,
};
