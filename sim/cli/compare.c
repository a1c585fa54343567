/* hiods-sim compare CONFIG [TRACE...] */
#include "study/compare.h"
#include "cli/print/print_study.h"
#include "cli/setup/study_setup.h"
#include "dedup/scheme.h"

static const struct flag schemes_flag = {"schemes", "A,B,...", .help = "only these (default: all)"};

static const struct flag published_flag = {
    "as-published",
    .help = "keep each scheme's tables where its paper does, and not all in one store"};

static bool keep_published_tables(struct config *config, struct error *error)
{
    return (!config_is_typed(config, TABLES_KEY) ||
            fail_input(error, "--as-published sets " TABLES_KEY ", so give only one of the two")) &&
           config_set(config, TABLES_KEY, "as-published", error);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct study_setup setup = {0};
    struct sweep_outcome outcome = {0};
    bool ok =
        setup_read(&setup, arguments, NULL, error) &&
        (!has_flag(arguments, &published_flag) || keep_published_tables(setup.config, error)) &&
        (comparison_prepare(setup.config, argument(arguments, &schemes_flag, NULL), &setup.axes,
                            error) ||
         fail_within(error, "--schemes"));
    warn_of_replaced_keys(&setup);
    ok = ok && setup_open(&setup, arguments, error) &&
         comparison_run((struct sweep){.config = setup.config,
                                       .workload = &setup.workload,
                                       .axes = &setup.axes,
                                       .rerun = has_flag(arguments, &rerun_flag)},
                        &setup.database, &setup.control, &outcome);
    progress_end(&setup.progress);
    announce_reuse(&outcome, "schemes");
    ok = ok && print_study(arguments, &setup.database, outcome.study_id) &&
         draw_study(arguments, &setup.database, outcome.study_id, "schemes") &&
         draw_study(arguments, &setup.database, outcome.study_id, "timelines") &&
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
               "its tables.\nCompression is off for all, unless you turn it on for one.",
    .example = "compare my.json trace.gz --set controller.target_iops=500",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&schemes_flag, &published_flag, &rerun_flag, &jobs_flag, &memory_flag, &set_flag,
                   &plugin_flag, &db_flag, &json_flag, &check_flag),
    .keys = KEYS("*"),
    .own_key = "metadata.cache",
    .run = run,
};
