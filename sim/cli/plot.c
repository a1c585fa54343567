/* hiods-sim plot [RUN...] */
#include "cli/export/plotting.h"
#include "cli/flags/legend_flags.h"
#include "cli/print/print.h"
#include "cli/setup/database.h"
#include "results/present/gnuplot.h"

#include <limits.h>

static const struct flag figure_flag = {"figure", "NAME", .help = "draw only this figure"};
static const struct flag format_flag = {"format", "FORMAT", .help = "svg (default), png or pdf"};
static const struct flag folder_flag = {"output", "FOLDER",
                                        "where to draw (default: figures, beside the database)",
                                        'o', .use = WRITES_FOLDER};
static const struct flag title_flag = {"title", "TEXT", .help = "replace the title"};
static const struct flag keep_flag = {"keep", .help = "keep the gnuplot script and its data"};

static const char *figure_name(size_t at)
{
    return figures[at].name;
}

static bool draw_all(const struct arguments *arguments, const struct database *database,
                     json_t *paths)
{
    struct error *error = database->error;
    struct subject subject;
    int only = UNSET, format = FORMAT_SVG;
    if (!argument_choice(arguments, &figure_flag, (struct hiods_option){.choice = figure_name},
                         &only, error) ||
        !argument_choice(arguments, &format_flag, (struct hiods_option){.choices = figure_formats},
                         &format, error) ||
        !read_subject(arguments, database, &subject) || !gnuplot_find(error))
        return false;

    if (only != UNSET && !figures[only].shows_metric && has_flag(arguments, &metric_flag))
        fprintf(stderr, "hiods-sim: warning: --metric has no effect on the figure %s\n",
                figures[only].name);
    char folder[PATH_MAX];
    beside_database(arguments, "figures", folder, sizeof folder);
    const char *chosen_folder = argument(arguments, &folder_flag, folder);
    if (!*chosen_folder)
        return fail_input(error, "--output needs a folder");
    struct figure_request look = {.figure = only == UNSET ? NULL : &figures[only],
                                  .title = argument(arguments, &title_flag, NULL),
                                  .format = (enum figure_format)format,
                                  .folder = chosen_folder,
                                  .inputs = arguments->inputs,
                                  .keep = has_flag(arguments, &keep_flag)};
    bool ok = legend_read(arguments, &look.legend, error) &&
              plot_subject(arguments, database, subject, look, paths);
    if (ok)
        warn_of_unused_legend(&look.legend);
    legend_release(&look.legend);
    return ok && (json_array_size(paths) > 0 ||
                  fail_input(error, "there is nothing to draw: no such figure applies to it, or "
                                    "the figure would be empty"));
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct database database;
    json_t *paths = json_array();
    bool ok = open_database(arguments, DATABASE_READ, &database, error) &&
              draw_all(arguments, &database, paths);
    if (ok && has_flag(arguments, &json_flag))
        print_json(paths);
    for (size_t at = 0; !has_flag(arguments, &json_flag) && at < json_array_size(paths); at++)
        puts(json_string_value(json_array_get(paths, at)));
    json_decref(paths);
    database_close(&database);
    return ok;
}

const struct command plot_command = {
    .name = "plot",
    .operands = "[RUN...]",
    .summary = "Draw a run's or a study's figures with gnuplot",
    .details = "Several runs are drawn over one another. With no RUN and no --study: the latest "
               "run, and its study if it has one.",
    .example = "plot latest --figure throughput --format pdf",
    .most_operands = MOST_OVERLAID,
    .flags = FLAGS(&study_flag, &figure_flag, &metric_flag, &x_flag, &y_flag, &shown_schemes_flag,
                   &label_flag, &format_flag, &folder_flag, &title_flag, &keep_flag, &db_flag,
                   &json_flag),
    .run = run,
};
