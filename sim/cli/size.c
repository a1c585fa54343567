/* hiods-sim size CONFIG [TRACE...] */
#include "advise/census/survey.h"
#include "advise/sizing.h"
#include "cli/flags/idle_keys.h"
#include "cli/flags/scan_flags.h"
#include "cli/print/print.h"
#include "cli/print/progress.h"
#include "cli/print/readable.h"
#include "cli/print/table.h"
#include "cli/print/wrap.h"
#include "cli/setup/config.h"
#include "cli/setup/database.h"
#include "cli/setup/interrupts.h"
#include "results/present/figure.h"
#include "results/present/gnuplot.h"
#include "study/simulate.h"

#include <limits.h>
#include <stdlib.h>

static const struct flag figure_flag = {
    "figure", "FOLDER", .help = "draw the figure here (default: beside the database)",
    .use = WRITES_FOLDER};

static void print_report(const json_t *report)
{
    static const char *const headings[][2] = {
        {"savings",
         "What saves the space, with an index that forgets nothing and dm-vdo's packing"},
        {"index_memory", "Zeros and deduplication, by the memory of dm-vdo's dense index"},
        {"memory_needed", "The memory that finds most of the duplicates"},
        {"block_sizes", "Zeros and deduplication, by the size of a block, with a full index"},
        {"zfs", "OpenZFS, by record size and compression, without and with deduplication"},
        {"vdo_settings",
         "Settings for dm-vdo, whose index is at least 256 MiB and takes room on the device too"}};
    json_t *readable = json_deep_copy(report);
    make_readable(readable);
    for (size_t at = 0; at < COUNT_OF(headings); at++) {
        printf("%s:\n", headings[at][1]);
        print_table(json_object_get(readable, headings[at][0]));
        putchar('\n');
    }
    json_decref(readable);
    if (number_at(report, "sample_share") < 1)
        printf(
            "This is from %.2g%% of the fingerprints, and ci95 is the error at 95%% confidence.\n",
            100 * number_at(report, "sample_share"));
    print_wrapped(text_at(report, "answer"), 0, 0);
}

static bool draw(const struct arguments *arguments, const json_t *report, struct error *error)
{
    struct error missing = {0};
    if (!gnuplot_find(&missing)) {
        fprintf(stderr, "hiods-sim: warning: %s\n", missing.message);
        return true;
    }
    char usual[PATH_MAX];
    beside_database(arguments, "figures", usual, sizeof usual);
    const char *folder = argument(arguments, &figure_flag, usual);
    if (!figure_draw_json("size", report, folder, FORMAT_SVG, arguments->inputs, error))
        return false;
    fprintf(has_flag(arguments, &json_flag) ? stderr : stdout, "The figure is %s/size.svg\n",
            folder);
    return true;
}

static void warn_of_sizes(const struct census *census, const struct config *config,
                          json_t *warnings)
{
    struct compressibility sizes = {.synthetic_blocks = (uint64_t)census->totals.synthetic_blocks};
    config_read(config, compressibility_options, &sizes);
    compressibility_warn(&sizes, &(struct report){.warnings = warnings});
    census_warn_of_sizes(census, warnings);
    if (json_is_true(config_value(config, "vdo.sparse_index")))
        json_append_format(warnings,
                           "vdo.sparse_index: these figures are of a dense index; a sparse "
                           "one misses short runs of duplicates, which only a run of `vdo` shows");
}

static json_t *size_workload(const struct arguments *arguments, const struct config *config,
                             double share, struct error *error)
{
    struct progress progress = progress_begin();
    struct run_control control = {
        .stop = catch_interrupts(), .progress = progress_update, .context = &progress};
    struct census *census = census_create(share, (uint64_t)config_general(config).seed, error);
    if (!census)
        return NULL;
    struct source *source = workload_source(&(struct workload){.traces = trace_operands(arguments)},
                                            config, control.stop, error);
    json_t *report = source && survey_workload(census, config, source, &control, error)
                         ? sizing_report(census, config, error)
                         : NULL;
    progress_end(&progress);
    if (report) {
        json_t *warnings = json_array();
        json_object_set_new(report, "workload", source->ops->describe(source, warnings));
        warn_of_sizes(census, config, warnings);
        print_warnings(warnings);
        if (has_flag(arguments, &json_flag))
            json_object_set(report, "warnings", warnings);
        json_decref(warnings);
    }
    source_destroy(source);
    census_destroy(census);
    return report;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    double share;
    struct config *config =
        read_sample_share(arguments, &share, error) ? load_config(arguments, error) : NULL;
    if (config)
        warn_of_idle_workload_keys(arguments, config);
    json_t *report = config ? size_workload(arguments, config, share, error) : NULL;
    if (report && has_flag(arguments, &json_flag))
        print_json(report);
    else if (report)
        print_report(report);
    bool ok = report && draw(arguments, report, error);
    json_decref(report);
    config_destroy(config);
    return ok;
}

const struct command size_command = {
    .name = "size",
    .operands = "CONFIG [TRACE...]",
    .summary =
        "Say how much memory deduplication needs, and what block size and compression change",
    .example = "size my.json trace.gz --sample 50%",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&sample_flag, &figure_flag, &set_flag, &plugin_flag, &db_flag, &json_flag),
    .keys = KEYS("workload.*", "streams", "vdo.sparse_index", "!trace.join_gap", SIZING_KEYS),
    .run = run,
};
