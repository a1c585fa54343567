/* hiods-sim trace stats TRACE... */
#include "cli/shared/common.h"
#include "cli/shared/table.h"
#include "kernel/files.h"
#include "results/present/figure.h"
#include "workload/stats.h"
#include "workload/trace/trace.h"

#include <stdlib.h>

static const struct flag distribution_flag = {
    "distribution", "FILE", .help = "write its duplicates as a DEDISbench distribution"};
static const struct flag profile_flag = {"profile", "FILE",
                                         .help = "write a config whose generator imitates it"};
static const struct flag figure_flag = {"figure", "FOLDER",
                                        .help = "draw its tables in this folder"};
static const struct flag format_flag = {"format", "FORMAT", .help = "svg (default), png or pdf"};

static bool write_distribution(const struct trace_stats *stats, const char *path,
                               struct error *error)
{
    struct output output;
    if (json_array_size(stats->distribution) == 0)
        return fail_input(error, "--distribution: the trace has no writes");
    if (!output_open(&output, path, error))
        return false;
    trace_stats_write_distribution(stats, output.file);
    return output_close(&output, true, error);
}

static bool write_profile(const struct trace_stats *stats, const struct config *config,
                          const char *path, struct error *error)
{
    json_t *profile = trace_stats_profile(stats, config_general(config).block_size);
    bool ok = json_save(profile, path, error);
    json_decref(profile);
    return ok;
}

/* A figure is drawn from a database, so the tables pass through one in memory. */
static bool draw(const struct trace_stats *stats, const char *folder, int format,
                 struct error *error)
{
    static const struct figure figure = {.name = "trace"};
    struct figure_request request = {&figure, .format = (enum figure_format)format,
                                     .folder = folder, .stem = "trace"};
    struct database database;
    char *text = json_dumps(stats->figures, 0);
    bool drawn, ok = database_open(&database, ":memory:", DATABASE_WRITE, error) &&
                     sql_run(&database, "CREATE TABLE trace AS SELECT ? AS stats",
                             json_pack("[s]", text)) &&
                     figure_draw(&database, &request, &drawn);
    database_close(&database);
    free(text);
    return ok;
}

/* The totals come last, where the eye is when the tables have scrolled by. */
static void print_stats(json_t *stats, const json_t *trace)
{
    json_t *totals = json_array(), *value;
    const char *key;
    json_object_foreach (stats, key, value) {
        if (!json_is_array(value))
            json_array_append_new(totals, json_pack("{ss sO}", "figure", key, "value", value));
        if (json_array_size(value) > 0) {
            printf("%s:\n", key);
            print_table(value);
            putchar('\n');
        }
    }
    printf(
        "%s trace, with times in %s%s\n\n", text_at(trace, "format"), text_at(trace, "time_unit"),
        json_is_true(json_object_get(trace, "synthetic_content")) ? " and synthetic content" : "");
    print_table(totals);
    json_decref(totals);
}

static bool report(const struct arguments *arguments, const struct config *config,
                   struct source *source, int format, struct error *error)
{
    const char *distribution = argument(arguments, &distribution_flag, NULL);
    const char *profile = argument(arguments, &profile_flag, NULL);
    const char *folder = argument(arguments, &figure_flag, NULL);
    struct trace_stats stats = {0};
    bool ok = (!distribution || check_not_an_operand(arguments, distribution, error)) &&
              (!profile || check_not_an_operand(arguments, profile, error)) &&
              trace_stats_gather(&stats, source, error);
    if (ok) {
        json_t *warnings = json_array(), *trace = source->ops->describe(source, warnings);
        json_t *all =
            json_pack("{sO sO sO}", "trace", trace, "stats", stats.figures, "warnings", warnings);
        print_warnings(warnings);
        if (has_flag(arguments, &json_flag))
            print_json(all);
        else
            print_stats(stats.figures, trace);
        json_decref(all);
        json_decref(trace);
        json_decref(warnings);
    }
    ok = ok && (!distribution || write_distribution(&stats, distribution, error)) &&
         (!profile || write_profile(&stats, config, profile, error)) &&
         (!folder || draw(&stats, folder, format, error));
    trace_stats_release(&stats);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    int format = FORMAT_SVG;
    if (!argument_choice(arguments, &format_flag,
                         (struct option){.type = OPTION_CHOICE, .choices = figure_formats}, &format,
                         error))
        return false;
    struct trace_files files = {arguments->operands, arguments->operand_count};
    struct config *config = config_of_sets(arguments, error);
    struct source *source = config ? trace_open(files, config, NULL, error) : NULL;
    bool ok = source && report(arguments, config, source, format, error);
    source_destroy(source);
    config_destroy(config);
    return ok;
}

const struct command trace_stats_command = {
    .name = "trace stats",
    .operands = "TRACE...",
    .summary = "Tabulate a trace's volume, redundancy, locality and load",
    .example = "trace stats trace.gz --profile like.json",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags =
        FLAGS(&distribution_flag, &profile_flag, &figure_flag, &format_flag, &set_flag, &json_flag),
    .run = run,
};
