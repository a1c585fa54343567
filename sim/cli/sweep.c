/* hiods-sim sweep CONFIG [TRACE...] --vary ... */
#include "study/sweep.h"
#include "cli/export/plotting.h"
#include "cli/print/print_study.h"
#include "cli/setup/study_setup.h"
#include "cli/setup/subject.h"
#include "results/present/gnuplot.h"
#include "study/draws.h"
#include "study/flat/flat.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const struct flag vary_flag = {
    "vary", "KEY=VALUES",
    .help = "V1,V2,... or LO:HI:COUNT[:log], or trace=FILE1,FILE2,...; may be repeated",
    .repeats = true};
static const struct flag lhs_flag = {"lhs", "N",
                                     .help = "a Latin hypercube of N points, not the full grid"};
static const struct flag repeat_flag = {
    "repeat", "N", .help = "run each point with N seeds, for 95% confidence intervals"};
static const struct flag jitter_flag = {
    "jitter", "TIME", .help = "in each repeat, move arrivals at random by up to TIME"};
static const struct flag draw_flag = {
    "draw", "ERROR",
    .help = "in each repeat, draw the hardware's times and rates with this median error: a "
            "percentage, or `fitted` for the profile's own"};
static const struct flag plot_flag = {"plot", "FORMAT",
                                      .help = "draw the figures too, as svg, png or pdf"};
static const struct flag shard_flag = {
    "shard", "I/N", .help = "run part I of N; count I from 1 to N, or from 0 to N - 1"};

static bool read_shard(const char *text, struct sweep *sweep, struct error *error)
{
    char *slash, *end = NULL;
    sweep->shard = strtoul(text, &slash, 10);
    if (isdigit((unsigned char)*text) && *slash == '/')
        sweep->shards = strtoul(slash + 1, &end, 10);
    return (end && !*end && sweep->shards > 0 && sweep->shards <= MOST_POINTS &&
            sweep->shard <= sweep->shards) ||
           fail_input(error, "--shard %s: expected I/N, with I at most N", text);
}

static bool read_variation(const struct arguments *arguments, struct config *config,
                           struct sweep *sweep, struct error *error)
{
    const char *jitter = argument(arguments, &jitter_flag, NULL);
    const char *draw = argument(arguments, &draw_flag, NULL);
    if ((jitter || draw) && sweep->repeats == 1)
        return fail_input(error, "--%s needs --repeat N", jitter ? "jitter" : "draw");
    double jitter_ns;
    if (jitter && config_is_typed(config, "replay.jitter"))
        return fail_input(error, "--jitter sets replay.jitter, so give only one of the two");
    if (jitter &&
        !(argument_number(arguments, &jitter_flag, *config_option(config, "replay.jitter", error),
                          &jitter_ns, error) &&
          config_set_number(config, "replay.jitter", jitter_ns, error)))
        return false;
    if (draw && strcmp(draw, "fitted") == 0)
        return fitted_error_percent(config, &sweep->draw_percent, error) ||
               fail_within(error, "--draw fitted");
    return argument_number(arguments, &draw_flag,
                           (struct hiods_option){.type = HIODS_REAL, .max = 100, .unit = "%"},
                           &sweep->draw_percent, &(struct error){0}) ||
           fail_input(error, "--draw %s: expected `fitted`, or a percentage from 0 to 100", draw);
}

static bool read_sweep(const struct arguments *arguments, struct sweep *sweep, struct error *error)
{
    const struct hiods_option count = {.type = HIODS_INTEGER, .min = 1, .max = MOST_POINTS};
    double samples = 0, repeats = 1;
    json_t *metrics = metric_arguments(arguments, error);
    json_decref(metrics);
    if (error->kind || !argument_number(arguments, &lhs_flag, count, &samples, error) ||
        !argument_number(arguments, &repeat_flag, count, &repeats, error) ||
        !read_shard(argument(arguments, &shard_flag, "1/1"), sweep, error))
        return false;
    sweep->samples = (size_t)samples;
    sweep->repeats = (size_t)repeats;
    return (sweep->axes->count > 0 || repeats > 1 ||
            fail_input(error, "a sweep needs --vary KEY=VALUES or --repeat N")) &&
           sweep_check(sweep, error);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct study_setup setup = {0};
    struct sweep_outcome outcome = {0};
    bool ok = setup_read(&setup, arguments, &vary_flag, error);
    warn_of_replaced_keys(&setup);
    struct sweep sweep = {"sweep", setup.config, .workload = &setup.workload, .axes = &setup.axes,
                          .rerun = has_flag(arguments, &rerun_flag)};
    int format = UNSET;
    ok = ok && read_sweep(arguments, &sweep, error) &&
         read_variation(arguments, setup.config, &sweep, error) &&
         argument_choice(arguments, &plot_flag, (struct hiods_option){.choices = figure_formats},
                         &format, error) &&
         (format == UNSET || gnuplot_find(error)) &&
         sweep_level_requests(setup.config, &setup.axes, error) &&
         setup_open(&setup, arguments, error);
    sweep.workload = setup.trace_workloads ? setup.trace_workloads : sweep.workload;
    ok = ok && sweep_run(&sweep, &setup.database, &setup.control, &outcome);
    struct flat_study flat = {outcome.study_id, sweep.config, sweep.workload, sweep.axes,
                              .draw_percent = sweep.draw_percent};
    ok = ok && (sweep.shards > 1 || has_flag(arguments, &no_remedy_flag) ||
                flat_study_explain(&flat, &setup.database, &setup.control));
    progress_end(&setup.progress);
    announce_reuse(&outcome, "points");
    ok = ok && print_study(arguments, &setup.database, outcome.study_id) &&
         (format == UNSET ||
          plot_sweep(arguments, &setup.database, outcome.study_id, (enum figure_format)format)) &&
         (outcome.failed == 0 ||
          fail_run(error, "%zu of %zu points failed", outcome.failed, outcome.points));
    setup_release(&setup);
    return ok;
}

const struct command sweep_command = {
    .name = "sweep",
    .operands = "CONFIG [TRACE...] --vary KEY=VALUES",
    .summary = "Run a config at many values of its keys, on every core",
    .details = "Run the same command again to finish a sweep that was stopped.",
    .example = "sweep my.json --vary controller.pid.kp=1:100:3:log",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&vary_flag, &lhs_flag, &repeat_flag, &jitter_flag, &draw_flag, &plot_flag,
                   &shard_flag, &rerun_flag, &no_remedy_flag, &metric_flag, &jobs_flag,
                   &memory_flag, &set_flag, &plugin_flag, &db_flag, &json_flag, &check_flag),
    .rules = RULES({&lhs_flag, NEEDS, FLAGS(&vary_flag)}),
    .keys = KEYS("*"),
    .run = run,
};
