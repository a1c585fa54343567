/* hiods-sim volume serve VOLUME (--run COMMAND | --socket PATH | --mount DIR) */
#include "cli/flags/capture_flags.h"
#include "cli/flags/idle_keys.h"
#include "cli/flags/output_guard.h"
#include "cli/setup/config.h"
#include "cli/setup/database.h"
#include "cli/setup/fill_watch.h"
#include "cli/setup/serving.h"
#include "config/json_file.h"
#include "live/served_period.h"
#include "results/run_store.h"
#include "serve/volume_settings.h"

#include <string.h>

static const struct flag config_flag = {
    "config", "FILE",
    .help = "take the scheme, cache and controller of this config of the simulator",
    .use = READS_PATH};
static const struct flag record_flag = {
    "record", "TRACE", .help = "write a trace of all that is done, for the simulator",
    .use = WRITES_FILE};
static const struct flag read_only_flag = {
    "read-only", .help = "write nothing, so that a full, read-only or damaged volume can be read"};
static const struct flag store_flag = {
    "store", .help = "store the period in the results database, as a run"};

/* A config means what it does in the simulator. Only without one is the default controller
 * `adaptive`. */
static struct config *read_config(const struct arguments *arguments, struct error *error)
{
    const char *path = argument(arguments, &config_flag, NULL);
    struct config *config = config_with_sets(path, arguments, error);
    if (config && (path || config_is_given(config, "controller.policy") ||
                   config_set(config, "controller.policy", "adaptive", error)))
        return config;
    config_destroy(config);
    return NULL;
}

static bool check_volume(const struct arguments *arguments, const struct server_request *request,
                         struct error *error)
{
    struct volume_folder folder;
    struct volume_totals totals = {0};
    bool ok =
        folder_open(&folder, request->image, FOLDER_LOOK, error) &&
        (!folder.is_owned ||
         fail_input(error, "%s: it is in use by another server or a repair", request->image)) &&
        (!*folder.disk.device ||
         (input_files_add(arguments->inputs, folder.disk.device, INPUT_FILE, error) &&
          check_outputs(arguments, error)));
    if (ok && request->trace && !request->warms_up &&
        volume_read_totals(&folder.disk, &(uint64_t){0}, &totals, &(struct damage_listener){0},
                           &(struct error){0}) &&
        totals.logical_blocks > 0)
        fprintf(stderr, "hiods-sim: warning: the trace will lack what the volume holds already; "
                        "--warm-up takes that in\n");
    folder_close(&folder);
    return ok;
}

static bool store_period(struct served_period *period, const struct database *database)
{
    const struct result *result = served_period_finish(period);
    json_t *run = result ? result_to_json(result) : NULL;
    bool ok = !result || (run && run_store(database, run, result, NULL));
    if (ok && run)
        fprintf(stderr, "Stored as run %.0f, which `hiods-sim show` and `plot` can display.\n",
                number_at(run, "id"));
    json_decref(run);
    return ok;
}

static bool stores_period(const struct arguments *arguments)
{
    return has_flag(arguments, &store_flag) || has_flag(arguments, &db_flag);
}

struct watchers {
    struct fill_watch fill;
    struct served_period *period; /* NULL unless the period is to be stored. */
};

static void look(void *context)
{
    struct watchers *watchers = context;
    fill_watch_look(&watchers->fill);
    if (watchers->period)
        served_period_look(watchers->period);
}

static bool serve_watched(const struct arguments *arguments, const struct server_request *request,
                          struct served_period *period, struct error *error)
{
    struct watchers watchers = {{.path = request->image}, period};
    bool ok = serve_clients(arguments, request, (struct watcher){look, &watchers}, error);
    /* A mount may have failed because the volume is full. */
    if (request->folder && !watchers.fill.is_open)
        fill_watch_look_at_rest(&watchers.fill);
    fill_watch_end(&watchers.fill);
    return ok;
}

static bool serve(const struct arguments *arguments, const struct config *config,
                  const struct server_request *request, struct error *error)
{
    if (!stores_period(arguments))
        return serve_watched(arguments, request, NULL, error);
    struct database database = {0};
    struct served_period *period = NULL;
    struct error serving = {0};
    if (open_database(arguments, DATABASE_WRITE, &database, error) &&
        (period = served_period_create(config, request->image, error))) {
        serve_watched(arguments, request, period, &serving);
        store_period(period, &database);
    }
    if (serving.kind)
        error_set(error, serving.kind, "%s", serving.message);
    served_period_destroy(period);
    database_close(&database);
    return !error->kind;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct server_request request;
    struct served_volume served = {.is_read_only = has_flag(arguments, &read_only_flag)};
    if (!read_serving_flags(arguments, &request, error))
        return false;
    request.volume = &served;
    request.trace = argument(arguments, &record_flag, NULL);
    snprintf(served.path, sizeof served.path, "%s", request.image);
    struct config *config = read_config(arguments, error);
    if (config)
        warn_of_idle_keys(arguments, config, NULL);
    if (config && config_is_typed(config, "label") && !stores_period(arguments))
        fputs("hiods-sim: warning: label has no effect without --store\n", stderr);
    bool ok = config && served_volume_from(&served, config, error) &&
              (!request.trace || check_trace_path(request.trace, error)) &&
              salt_from_text(&request.salt, argument(arguments, &salt_flag, NULL), error) &&
              check_volume(arguments, &request, error) && serve(arguments, config, &request, error);
    config_destroy(config);
    return ok;
}

const struct command volume_serve_command = {
    .name = "volume serve",
    .operands = "VOLUME (--run COMMAND | --socket PATH | --mount DIR)",
    .summary = "Serve a volume over NBD, with HIODS's controller and background job",
    .details =
        "--run may be given with either of the others. Without it, serving goes on until Ctrl-C.\n"
        "The scheme is hiods, inline or offline.",
    .example = "volume serve my.volume --run \"nbdcopy my.json \\$uri\"",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(SERVING_FLAGS, &read_only_flag, &set_flag, &config_flag, &record_flag,
                   &salt_flag, &store_flag, &db_flag),
    .rules = RULES(SERVING_RULES, {&warm_up_flag, NEEDS, FLAGS(&record_flag)},
                   {&salt_flag, NEEDS, FLAGS(&record_flag)},
                   {&read_only_flag, EXCLUDES, FLAGS(&record_flag, &store_flag, &db_flag)}),
    .keys = KEYS("scheme", "metadata.cache", "controller.*", "!background.idle", "background.*",
                 "label"),
    .own_key = "metadata.cache",
    .run = run,
};
