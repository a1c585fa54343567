#include "advise/page/page.h"

#include "advise/page/tables.h"
#include "config/json_file.h"
#include "files/embedded.h"
#include "files/files.h"
#include "results/conclusions/prose.h"
#include "results/present/figure.h"
#include "results/present/gnuplot.h"
#include "results/present/html.h"
#include "results/result.h"

#include <limits.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MAIN_RISKS = 3 };
static const struct table_room room = {.places = 6, .name_bytes = SIZE_MAX};

static void write_table(FILE *out, const char *heading, json_t *rows)
{
    if (json_array_size(rows) > 0) {
        html_element(out, "h2", heading);
        html_table(out, rows);
    }
    json_decref(rows);
}

static bool write_figure(FILE *out, const json_t *advice, struct error *error)
{
    struct error missing = {0};
    char folder[PATH_MAX], picture[PATH_MAX + 16];
    if (!gnuplot_find(&missing)) {
        html_element(out, "p class=warning", missing.message);
        return true;
    }
    if (!make_scratch_folder(folder, error))
        return false;
    snprintf(picture, sizeof picture, "%s/growth.svg", folder);
    bool ok =
        figure_draw_json("growth", advice, folder, FORMAT_SVG, &(struct input_files){0}, error) &&
        (html_figure(out, picture,
                     "Disk and memory as the data grows, with the settings above. These lines are "
                     "projections.") ||
         fail_run(error, "%s: gnuplot drew nothing", picture));
    unlink(picture);
    rmdir(folder);
    return ok;
}

static void write_items(FILE *out, const json_t *sentences, size_t first, size_t end)
{
    for (size_t at = first; at < min_u64(end, json_array_size(sentences)); at++)
        html_prose(out, "li", json_string_value(json_array_get(sentences, at)));
}

/* A warning is written for a terminal, where it has neither a capital nor a full stop. */
static void write_warnings(FILE *out, const json_t *warnings)
{
    for (size_t at = 0; at < json_array_size(warnings); at++) {
        json_t *sentence =
            json_sprintf("Warning: %s.", json_string_value(json_array_get(warnings, at)));
        html_prose(out, "li", sentence ? json_string_value(sentence) : "");
        json_decref(sentence);
    }
}

static void write_origin(FILE *out, const json_t *advice)
{
    enum { MOST_SOURCES = 4, MOST_PATHS = 4 };
    const json_t *sources = json_object_get(advice, "sources"), *source;
    char date[16], host[HOST_NAME_MAX + 1] = "";
    struct prose prose = {0};
    struct tm today;
    strftime(date, sizeof date, "%F", localtime_r(&(time_t){time(NULL)}, &today));
    gethostname(host, HOST_NAME_MAX);
    say(&prose, "Made on %s, on the host %s", date, host);
    for (size_t at = 0; at < MOST_SOURCES && (source = json_array_get(sources, at)); at++) {
        const json_t *paths = json_object_get(source, "paths");
        const char *own_host = text_at(source, "host");
        for (size_t path = 0; path < min_u64(MOST_PATHS, json_array_size(paths)); path++)
            if (json_is_string(json_array_get(paths, path)))
                say(&prose, "%s %s", at + path == 0 ? ", for the data in" : ",",
                    json_string_value(json_array_get(paths, path)));
        if (json_array_size(paths) > MOST_PATHS)
            say(&prose, " and %zu more paths", json_array_size(paths) - MOST_PATHS);
        if (own_host && strcmp(own_host, host) != 0)
            say(&prose, " of the host %s", own_host);
    }
    if (json_array_size(sources) > MOST_SOURCES)
        say(&prose, " and %zu more inputs", json_array_size(sources) - MOST_SOURCES);
    say(&prose, ".");
    html_element(out, "p class=basis", prose.text);
}

static void write_decision(FILE *out, const json_t *advice)
{
    size_t warnings = json_array_size(json_object_get(advice, "warnings"));
    write_origin(out, advice);
    html_element(out, "h2", "The decision");
    html_prose(out, "p class=answer", text_at(advice, "summary"));
    if (*text_at(advice, "reasons"))
        html_prose(out, "p", text_at(advice, "reasons"));
    write_table(out, "Today against the plan", advice_comparison_table(advice));
    write_table(out, "The plan for each folder", advice_rules_table(advice, room));
    html_element(out, "h2", "What to buy");
    html_prose(out, "p",
               *text_at(advice, "what_to_buy")
                   ? text_at(advice, "what_to_buy")
                   : "No drives were named, so none are counted. They must hold the disk above, "
                     "with redundancy and a fifth kept free.");
    html_element(out, "h2", "The three main risks");
    fputs("<ol>\n", out);
    write_items(out, json_object_get(advice, "risks"), 0, MAIN_RISKS);
    fputs("</ol>\n", out);
    if (warnings > 0)
        html_element(
            out, "p class=warning",
            warnings == 1
                ? "The scan gave a warning, which is among the details. Read it before you sign."
                : "The scan gave warnings, which are among the details. Read them before you "
                  "sign.");
}

static void write_commands(FILE *out, const json_t *advice)
{
    json_t *commands = advice_plan_commands(advice);
    if (json_array_size(commands) > 0) {
        html_element(out, "h2", "The plan's commands");
        html_element(out, "p",
                     "None has been run. Put in your own drives, pool (tank), volume group (vg) or "
                     "folder. Then copy the data in with cp -a or rsync -aHS, which keep holes and "
                     "hard links.");
    }
    for (size_t at = 0; at < json_array_size(commands); at++)
        html_element(out, "p class=command", json_string_value(json_array_get(commands, at)));
    json_decref(commands);
}

static bool write_details(FILE *out, const json_t *advice, struct error *error)
{
    html_element(out, "h1", "Details");
    html_element(out, "p class=basis", text_at(advice, "basis"));
    write_table(out, "Each option, if it held all the data", advice_options_table(advice));
    if (!write_figure(out, advice, error))
        return false;
    write_table(out, "Where the duplicates are, in the data as it was measured",
                advice_places_table(advice, room));
    write_commands(out, advice);
    html_element(out, "h2", "Further risks and assumptions");
    fputs("<ul>\n", out);
    write_warnings(out, json_object_get(advice, "warnings"));
    write_items(out, json_object_get(advice, "risks"), MAIN_RISKS, SIZE_MAX);
    write_items(out, json_object_get(advice, "assumptions"), 0, SIZE_MAX);
    fputs("</ul>\n", out);
    return true;
}

bool advice_page_write(FILE *out, const json_t *advice, struct error *error)
{
    html_begin(out, "Storage plan");
    fprintf(out, "<style>\n%s</style>\n", embedded_text("sim/advise/page/page.css"));
    write_decision(out, advice);
    fputs("<section class=details>\n", out);
    if (!write_details(out, advice, error))
        return false;
    html_element(out, "footer", "Made by hiods-sim " HIODS_SIM_VERSION);
    fputs("</section>\n", out);
    html_end(out);
    return true;
}
