/* hiods-sim compare CONFIG [TRACE...] */
#include "study/compare.h"
#include "cli/shared/print_study.h"
#include "cli/shared/study_setup.h"
#include "dedup/scheme.h"
#include "results/present/figure.h"
#include "results/present/gnuplot.h"

#include <limits.h>

static const struct flag schemes_flag = {"schemes", "A,B,...", .help = "only these (default: all)"};

static const struct flag published_flag = {
    "as-published",
    .help = "keep each scheme's tables where its paper does, and not all in one store"};

static bool draw(const struct arguments *arguments, const struct database *database,
                 int64_t study_id)
{
    struct error missing = {0};
    if (!gnuplot_find(&missing)) {
        fprintf(stderr, "hiods-sim: warning: %s\n", missing.message);
        return true;
    }
    char folder[PATH_MAX], stem[64];
    bool drawn;
    beside_database(arguments, "figures", folder, sizeof folder);
    snprintf(stem, sizeof stem, "study-%lld-schemes", (long long)study_id);
    struct figure_request request = {figure_named("schemes"), study_id, .folder = folder,
                                     .stem = stem, .inputs = arguments->inputs};
    if (!figure_draw(database, &request, &drawn))
        return false;
    if (drawn)
        fprintf(has_flag(arguments, &json_flag) ? stderr : stdout, "The figure is %s/%s.svg\n",
                folder, stem);
    return true;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct study_setup setup = {0};
    struct sweep_outcome outcome = {0};
    bool ok = setup_read(&setup, arguments, NULL, error) &&
              (!has_flag(arguments, &published_flag) ||
               config_set(setup.config, TABLES_KEY, "as-published", error)) &&
              (comparison_prepare(setup.config, argument(arguments, &schemes_flag, NULL),
                                  &setup.axes, error) ||
               fail_within(error, "--schemes")) &&
              setup_open(&setup, arguments, error) &&
              comparison_run((struct sweep){.config = setup.config,
                                            .workload = &setup.workload,
                                            .axes = &setup.axes,
                                            .rerun = has_flag(arguments, &rerun_flag)},
                             &setup.database, &setup.control, &outcome);
    progress_end(&setup.progress);
    announce_reuse(&outcome, "schemes");
    ok = ok && print_study(arguments, &setup.database, outcome.study_id) &&
         draw(arguments, &setup.database, outcome.study_id) &&
         (outcome.failed == 0 ||
          fail_run(error, "%zu of %zu schemes failed", outcome.failed, outcome.points));
    setup_release(&setup);
    return ok;
}

const struct command compare_command = {
    .name = "compare",
    .operands = "CONFIG [TRACE...]",
    .summary =
        "Run every scheme on one workload, and name the one that saves most and meets the goal",
    .details = "Each scheme gets `metadata.cache` as its memory budget, and `metadata.backend` for "
               "its tables.",
    .example = "compare my.json trace.gz --set controller.target_iops=500",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&schemes_flag, &published_flag, &rerun_flag, &jobs_flag, &memory_flag, &set_flag,
                   &plugin_flag, &db_flag, &json_flag, &check_flag),
    .run = run,
};
