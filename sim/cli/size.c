/* hiods-sim size CONFIG [TRACE...] */
#include "base/memory.h"
#include "cli/shared/common.h"
#include "cli/shared/readable.h"
#include "cli/shared/table.h"
#include "results/present/figure.h"
#include "results/present/gnuplot.h"
#include "study/simulate.h"
#include "study/sizing/sizing.h"

#include <limits.h>
#include <stdlib.h>

static const struct flag sample_flag = {
    "sample", "SHARE",
    .help = "take this share of the fingerprints, as 0.01 or 1%, or fewer to stay under 100 MiB"};
static const struct flag figure_flag = {
    "figure", "FOLDER", .help = "draw the figure here (default: beside the database)",
    .use = WRITES_FOLDER};

static bool read_share(const struct arguments *arguments, double *share, struct error *error)
{
    const char *text = argument(arguments, &sample_flag, "1");
    char *end;
    *share = strtod(text, &end);
    if (*end == '%') {
        *share /= 100;
        end++;
    }
    return (*end == '\0' && *share > 0 && *share <= 1) ||
           fail_input(error,
                      "--sample: expected a share above 0 and up to 1, as 0.01 or 1%%, not \"%s\"",
                      text);
}

static void print_report(const json_t *report)
{
    static const char *const headings[][2] = {
        {"savings",
         "What saves the space, with an index that forgets nothing and dm-vdo's packing"},
        {"index_memory", "Zeros and deduplication, by the memory of dm-vdo's dense index"},
        {"memory_needed", "The memory that finds most of the duplicates"},
        {"block_sizes", "Zeros and deduplication, by the size of a block, with a full index"},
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
        printf("This is from %.2g%% of the fingerprints, and ci95 is the error at 95%% confidence. "
               "Above 4 KiB, the "
               "savings are lower bounds.\n",
               100 * number_at(report, "sample_share"));
    puts(text_at(report, "answer"));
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

static json_t *survey_workload(const struct arguments *arguments, const struct config *config,
                               double share, struct error *error)
{
    struct progress progress = progress_begin();
    struct run_control control = {
        .stop = catch_interrupts(), .progress = progress_update, .context = &progress};
    struct survey *survey = memory_alloc(1, sizeof *survey, error);
    if (!survey)
        return NULL;
    struct source *source = workload_source(&(struct workload){.traces = trace_operands(arguments)},
                                            config, control.stop, error);
    json_t *report = source && survey_take(survey, config, source, share, &control, error)
                         ? sizing_report(survey, config, error)
                         : NULL;
    progress_end(&progress);
    if (report) {
        json_t *warnings = json_array();
        json_object_set_new(report, "workload", source->ops->describe(source, warnings));
        compressibility_warn(&survey->sizes, &(struct report){.warnings = warnings});
        print_warnings(warnings);
        if (has_flag(arguments, &json_flag))
            json_object_set(report, "warnings", warnings);
        json_decref(warnings);
    }
    source_destroy(source);
    survey_release(survey);
    free(survey);
    return report;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    double share;
    struct config *config =
        read_share(arguments, &share, error) ? load_config(arguments, error) : NULL;
    json_t *report = config ? survey_workload(arguments, config, share, error) : NULL;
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
    .run = run,
};
