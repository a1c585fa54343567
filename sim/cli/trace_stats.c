/* hiods-sim trace stats TRACE... */
#include "cli/flags/idle_keys.h"
#include "cli/print/print.h"
#include "cli/print/print_stats.h"
#include "cli/setup/config.h"
#include "cli/setup/interrupts.h"
#include "files/files.h"
#include "files/output.h"
#include "results/present/figure.h"
#include "workload/generator/generator.h"
#include "workload/stats.h"
#include "workload/trace/trace.h"

static const struct flag tables_flag = {
    "tables", .help = "add the histograms, the load over time and every total"};
static const struct flag volumes_flag = {
    "volumes", .help = "only list the volumes, which takes little memory"};
static const struct flag distribution_flag = {
    "distribution", "FILE", .help = "write its duplicates as a DEDISbench distribution",
    .use = WRITES_FILE};
static const struct flag profile_flag = {
    "profile", "FILE", .help = "write a config whose generator imitates it", .use = WRITES_FILE};
static const struct flag figure_flag = {
    "figure", "FOLDER", .help = "draw its tables in this folder", .use = WRITES_FOLDER};
static const struct flag format_flag = {"format", "FORMAT", .help = "svg (default), png or pdf"};

static bool write_distribution(const struct trace_stats *stats, const char *path,
                               const struct input_files *inputs, struct error *error)
{
    struct output output;
    if (json_array_size(stats->distribution) == 0)
        return fail_input(error, "--distribution: the trace has no writes with fingerprints");
    if (!output_open(&output, path, inputs, error))
        return false;
    trace_stats_write_distribution(stats, output.file);
    return output_close(&output, true, error);
}

static bool write_profile(const struct trace_stats *stats, const struct config *config,
                          const char *path, const struct input_files *inputs, struct error *error)
{
    json_t *profile = trace_stats_profile(stats, config_general(config).block_size);
    bool ok = json_save(profile, path, inputs, error);
    json_decref(profile);
    return ok;
}

static bool report(const struct arguments *arguments, const struct config *config,
                   struct source *source, bool trusts_content, int format, struct error *error)
{
    const char *distribution = argument(arguments, &distribution_flag, NULL);
    const char *profile = argument(arguments, &profile_flag, NULL);
    const char *folder = argument(arguments, &figure_flag, NULL);
    struct trace_stats stats = {0};
    bool ok = trace_stats_gather(&stats, source, trusts_content, error);
    if (ok) {
        json_t *warnings = json_array(), *trace = source->ops->describe(source, warnings);
        json_object_set_new(stats.figures, "volumes", trace_volumes(source));
        if (!trusts_content)
            json_object_set_new(trace, "synthetic_content", json_false());
        json_t *all =
            json_pack("{sO sO sO}", "trace", trace, "stats", stats.figures, "warnings", warnings);
        print_warnings(warnings);
        if (has_flag(arguments, &json_flag))
            print_json(all);
        else
            print_stats_summary(stats.figures, &stats.savings, trace,
                                config_general(config).block_size);
        if (has_flag(arguments, &tables_flag) && !has_flag(arguments, &json_flag))
            print_stats_tables(stats.figures);
        json_decref(all);
        json_decref(trace);
        json_decref(warnings);
    }
    ok = ok &&
         (!distribution || write_distribution(&stats, distribution, arguments->inputs, error)) &&
         (!profile || write_profile(&stats, config, profile, arguments->inputs, error)) &&
         (!folder || figure_draw_json("trace", stats.figures, folder, (enum figure_format)format,
                                      arguments->inputs, error));
    trace_stats_release(&stats);
    return ok;
}

static bool list_volumes(const struct arguments *arguments, struct trace_files files,
                         const struct config *config, struct error *error)
{
    struct records *records = records_open(files, config, catch_interrupts(), error);
    while (records && records_next(records, error))
        continue;
    if (!error->kind) {
        json_t *warnings = json_array(), *volumes = records_volumes(records);
        json_t *all = json_pack("{s{so} so}", "stats", "volumes", volumes, "warnings", warnings);
        json_decref(records_describe(records, warnings));
        print_warnings(warnings);
        if (has_flag(arguments, &json_flag))
            print_json(all);
        else
            print_volumes(volumes, SIZE_MAX);
        json_decref(all);
    }
    records_close(records);
    return !error->kind;
}

/* Content is made up for a trace with no fingerprints only if the user asks. */
static bool tabulate(const struct arguments *arguments, struct trace_files files,
                     struct config *config, int format, struct error *error)
{
    bool trusts_content = config_is_given(config, CONTENT_KEY);
    struct source *source = trusts_content || config_set(config, CONTENT_KEY, "identical", error)
                                ? trace_open(files, config, NULL, error)
                                : NULL;
    bool ok = source && report(arguments, config, source, trusts_content, format, error);
    source_destroy(source);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    int format = FORMAT_SVG;
    if (!argument_choice(arguments, &format_flag,
                         (struct hiods_option){.type = HIODS_CHOICE, .choices = figure_formats},
                         &format, error))
        return false;
    struct trace_files files = {arguments->operands, arguments->operand_count};
    struct config *config = config_of_sets(arguments, error);
    warn_of_plugins_in_vain(arguments);
    bool ok = config && (has_flag(arguments, &volumes_flag)
                             ? list_volumes(arguments, files, config, error)
                             : tabulate(arguments, files, config, format, error));
    config_destroy(config);
    return ok;
}

const struct command trace_stats_command = {
    .name = "trace stats",
    .operands = "TRACE...",
    .summary = "Summarise a trace: what it would save, its load and its volumes",
    .example = "trace stats trace.gz --profile like.json",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&tables_flag, &volumes_flag, &distribution_flag, &profile_flag, &figure_flag,
                   &format_flag, &set_flag, &plugin_flag, &json_flag),
    .rules = RULES({&volumes_flag, ALLOWS_ONLY, FLAGS(&set_flag, &plugin_flag, &json_flag)},
                   {&format_flag, NEEDS, FLAGS(&figure_flag)}),
    .keys = KEYS("!trace.*_processes", "trace.*", "block_size", "workload.content", "seed"),
    .run = run,
};
