/* hiods-sim reproduce PAPER */
#include "study/papers/reproduce.h"
#include "cli/flags/idle_keys.h"
#include "cli/print/print.h"
#include "cli/print/print_study.h"
#include "cli/print/progress.h"
#include "cli/setup/config.h"
#include "cli/setup/database.h"
#include "cli/setup/interrupts.h"
#include "study/controllers/suite.h"
#include "study/papers/paper_fit.h"

#include <string.h>
#include <unistd.h>

/* What a full-size run may need. */
#define BYTES_PER_JOB (2 * GIB)

static const struct flag quick_flag = {"quick", .help = "run a subset, in under a minute"};
static const struct flag traces_flag = {
    "traces", "DIR", .help = "use the real FIU sets in this folder; for `controllers`, the corpus",
    .use = READS_PATH};
static const struct flag fit_flag = {
    "fit", .help = "fit the paper's hardware profile to its `fit` rows, and print that instead"};

static bool compare_with(const struct arguments *arguments, struct paper *paper,
                         const json_t *overrides, const struct pool_control *control,
                         struct error *error)
{
    struct database database;
    int64_t study_id = 0;
    bool ok = open_database(arguments, DATABASE_WRITE, &database, error) &&
              reproduction_run(paper, overrides, argument(arguments, &traces_flag, NULL), &database,
                               control, &study_id);
    progress_end(control->run.context);
    ok = ok && print_study(arguments, &database, study_id);
    database_close(&database);
    return ok;
}

static bool compare_controllers(const struct arguments *arguments, const json_t *overrides,
                                const struct pool_control *control, struct error *error)
{
    static const char usual_corpus[] = "results/corpus";
    struct suite_request request = {
        argument(arguments, &traces_flag, access(usual_corpus, R_OK) == 0 ? usual_corpus : NULL),
        has_flag(arguments, &quick_flag), overrides, arguments->plugins};
    struct database database;
    int64_t study_id = 0;
    if (has_flag(arguments, &fit_flag))
        return fail_input(error, "--fit: the controllers' suite has nothing to fit");
    bool ok = open_database(arguments, DATABASE_WRITE, &database, error) &&
              suite_run(&request, &database, control, &study_id);
    progress_end(control->run.context);
    ok = ok && print_study(arguments, &database, study_id);
    database_close(&database);
    return ok;
}

static bool fit_to(struct paper *paper, const json_t *overrides, const struct pool_control *control,
                   struct error *error)
{
    paper_keep_fit(paper);
    json_t *profile = paper_fit(paper, overrides, control, error);
    progress_end(control->run.context);
    if (!profile)
        return false;
    print_json(profile);
    json_decref(profile);
    return true;
}

static void warn_of_keys_idle_in_paper(const struct paper *paper, const struct config *sets,
                                       const json_t *overrides)
{
    json_t *suspects = suspect_typed_keys(sets);
    for (size_t at = 0; json_object_size(suspects) > 0 && at < paper->trial_count; at++) {
        struct config *config = trial_config(&paper->trials[at], overrides, &(struct error){0});
        if (config)
            acquit_used_keys(suspects, config, ANY_WORKLOAD);
        else
            json_object_clear(suspects); /* The run itself reports the error. */
        config_destroy(config);
    }
    warn_of_suspects(suspects);
}

/* The suite runs HIODS under each controller. */
static bool check_suite_keys(const struct config *sets, struct error *error)
{
    json_t *typed = suspect_typed_keys(sets), *unused;
    const char *key;
    json_object_foreach (typed, key, unused)
        if (key_is_among(key, KEYS("scheme", "controller.policy")) ||
            *key_need_of_scheme(sets, key).text)
            error_set(
                error, ERROR_INPUT,
                "--set %s: the suite runs HIODS under each controller, and has no use for this key",
                key);
    json_decref(typed);
    return !error->kind;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    if (arguments->operand_count == 0)
        return fail_input(error, "name a paper: %s; or `controllers`", paper_names().text);
    struct progress progress = progress_begin();
    struct pool_control control;
    struct paper paper = {0};
    json_t *overrides = set_arguments(arguments, error);
    bool is_suite = strcmp(arguments->operands[0], "controllers") == 0;
    struct config *sets = config_of_sets(arguments, error);
    bool ok = sets && overrides && read_pool_control(arguments, &progress, &control, error) &&
              (is_suite ? check_suite_keys(sets, error)
                        : paper_load(&paper, arguments->operands[0], error));
    for (size_t at = 0; at < paper.trial_count; at++)
        paper.trials[at].plugins = arguments->plugins;
    if (ok && has_flag(arguments, &quick_flag) && !is_suite)
        paper_keep_quick(&paper);
    if (ok && !is_suite)
        warn_of_keys_idle_in_paper(&paper, sets, overrides);
    config_destroy(sets);
    if (ok && !has_flag(arguments, &jobs_flag)) {
        int64_t memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
        control.jobs = min_u64(control.jobs, (uint64_t)max_i64(1, memory / BYTES_PER_JOB));
    }
    ok = ok && (is_suite ? compare_controllers(arguments, overrides, &control, error)
                : has_flag(arguments, &fit_flag)
                    ? fit_to(&paper, overrides, &control, error)
                    : compare_with(arguments, &paper, overrides, &control, error));
    paper_release(&paper);
    json_decref(overrides);
    return ok;
}

const struct command reproduce_command = {
    .name = "reproduce",
    .operands = "[PAPER]",
    .summary = "Run a paper's experiments and list its figures beside the simulated ones",
    .details = "With no PAPER, it names those that it has. `controllers` is the suite that "
               "compares the controllers.",
    .example = "reproduce hiods --quick",

    .most_operands = 1,
    .flags = FLAGS(&quick_flag, &traces_flag, &fit_flag, &jobs_flag, &set_flag, &plugin_flag,
                   &db_flag, &json_flag, &check_flag),
    .rules = RULES({&fit_flag, EXCLUDES, FLAGS(&quick_flag, &traces_flag, &db_flag)}),
    .keys = KEYS("*"),
    .run = run,
};
