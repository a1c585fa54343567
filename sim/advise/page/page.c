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
#include <math.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MAIN_RISKS = 3 };
static const struct table_room room = {.places = 6, .places_of_a_rule = 8, .name_bytes = SIZE_MAX};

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
                say(&prose, "%s %s", at + path == 0 ? ", from a scan of" : ",",
                    json_string_value(json_array_get(paths, path)));
        if (json_array_size(paths) > MOST_PATHS)
            say(&prose, " and %zu more paths", json_array_size(paths) - MOST_PATHS);
        if (own_host && strcmp(own_host, host) != 0)
            say(&prose, " of the host %s", own_host);
    }
    if (json_array_size(sources) > MOST_SOURCES)
        say(&prose, " and %zu more inputs", json_array_size(sources) - MOST_SOURCES);
    say(&prose, ".");
    if (number_at(advice, "planned_bytes") > number_at(advice, "data_bytes"))
        say(&prose, " The plan lasts until today's %s has grown to %s.",
            DISK_TEXT(units_of(advice), number_at(advice, "data_bytes")),
            DISK_TEXT(units_of(advice), number_at(advice, "planned_bytes")));
    html_element(out, "p class=basis", prose.text);
}

static bool misses_goal(const json_t *advice)
{
    return number_at(json_object_get(advice, "plan_total"), "latency_p99_us") >
           number_at(advice, "latency_goal_us");
}

static void say_purchase(struct prose *prose, const json_t *advice)
{
    const json_t *purchase = json_object_get(advice, "purchase");
    double drives = number_at(advice, "drives"), ssds = number_at(purchase, "special_vdev_drives"),
           memory_bytes = number_at(json_object_get(advice, "plan_total"), "memory_high_bytes");
    say(prose, "%s %s %s of %s",
        json_is_true(json_object_get(advice, "is_settled")) ? "Buy" : "As a first guess, buy",
        COUNT_TEXT(drives), drives == 1 ? "drive" : "drives",
        DISK_TEXT(units_of(advice), number_at(purchase, "drive_bytes")));
    if (!isnan(number_at(purchase, "cost")))
        say(prose, " for %s", COUNT_TEXT(number_at(purchase, "cost")));
    if (ssds > 0)
        say(prose, ", plus %.0f SSD%s", ssds, ssds > 1 ? "s" : "");
    if (memory_bytes > 0)
        say(prose, "%s %s of memory", ssds > 0 ? " and" : ", plus",
            MEMORY_TEXT(units_of(advice), memory_bytes));
    say(prose, ".");
    const json_t *today = json_array_get(json_object_get(advice, "options"), 0);
    if (number_at(today, "drives") < drives &&
        !(number_at(today, "latency_p99_us") > number_at(advice, "latency_goal_us")))
        say(prose, " But storing the data as today would cost less.");
}

static void write_headline(FILE *out, const json_t *advice)
{
    struct prose prose = {0};
    if (misses_goal(advice))
        say(&prose, "Do not buy yet: no option meets your goal for speed.");
    else if (!isnan(number_at(advice, "drives")))
        say_purchase(&prose, advice);
    double p99_us = number_at(json_object_get(advice, "plan_total"), "latency_p99_us"),
           today_us =
               number_at(json_array_get(json_object_get(advice, "options"), 0), "latency_p99_us");
    if (isnan(p99_us))
        say(&prose, "%s", *prose.text ? " Speed has not been checked." : "");
    else if (text_at(advice, "doubt_about_goal"))
        say(&prose, " %s", text_at(advice, "doubt_about_goal"));
    else if (p99_us <= number_at(advice, "latency_goal_us"))
        say(&prose, " In simulation, the plan meets your goal for speed.");
    else if (p99_us > 2 * today_us + 1000)
        say(&prose, " The plan is slower: the slowest requests take %s, against %s today.",
            TIME_TEXT(1e3 * p99_us), TIME_TEXT(1e3 * today_us));
    if (*prose.text)
        html_element(out, "p class=headline", prose.text);
}

static void write_decision(FILE *out, const json_t *advice)
{
    size_t warnings = json_array_size(json_object_get(advice, "warnings"));
    write_origin(out, advice);
    html_element(out, "h2", "The decision");
    write_headline(out, advice);
    html_prose(out, "p class=answer", text_at(advice, "summary"));
    if (*text_at(advice, "reasons"))
        html_prose(out, "p", text_at(advice, "reasons"));
    write_table(out, "Today against the plan", advice_comparison_table(advice));
    write_table(out, "The plan for each folder", advice_rules_table(advice, room));
    html_element(out, "h2",
                 misses_goal(advice) ? "What to buy, if the goal is given up" : "What to buy");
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
    if (!misses_goal(advice))
        html_element(out, "p class=signature", "Approved by, and date:");
}

static void write_commands(FILE *out, const json_t *advice)
{
    json_t *commands = advice_plan_commands(advice);
    if (json_array_size(commands) > 0) {
        html_element(out, "h2", "The plan's commands");
        html_element(
            out, "p",
            "None has been run. Put in your own drives, pool (tank), volume group (vg) and "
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
    write_table(out,
                "Where the duplicates are, and what deleting frees under the best single option",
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

static double letters_in(const json_t *texts, size_t first, size_t end)
{
    size_t letters = 0;
    for (size_t at = first; at < min_u64(end, json_array_size(texts)); at++)
        letters += json_string_length(json_array_get(texts, at));
    return (double)letters;
}

/* sheets_of_decision and sheets_of_details estimate how many printed sheets a section would fill.
 * The shares of a sheet were measured in Chromium, on US Letter. */
static double sheets_of_decision(const json_t *advice)
{
    const json_t *rules = json_object_get(advice, "rules");
    double letters = (double)strlen(text_at(advice, "answer")) +
                     letters_in(json_object_get(advice, "risks"), 0, MAIN_RISKS);
    for (size_t at = 0; json_array_size(rules) > 1 && at < json_array_size(rules); at++)
        letters += 100 + 2 * letters_in(json_object_get(json_array_get(rules, at), "places"), 0,
                                        room.places_of_a_rule);
    return 0.5 + letters / 3300;
}

static double sheets_of_details(const json_t *advice)
{
    json_t *commands = advice_plan_commands(advice);
    double letters = letters_in(json_object_get(advice, "risks"), MAIN_RISKS, SIZE_MAX) +
                     letters_in(json_object_get(advice, "warnings"), 0, SIZE_MAX) +
                     letters_in(json_object_get(advice, "assumptions"), 0, SIZE_MAX) +
                     2 * letters_in(commands, 0, SIZE_MAX);
    json_decref(commands);
    return 0.68 + letters / 9000;
}

/* In print, a section shrinks to fit its sheet. Prose shrinks in both directions, and tables only
 * in one. */
static void begin_section(FILE *out, const char *name, double sheets)
{
    fprintf(out, "<section class=%s style=\"--zoom: %.2f\">\n", name,
            fmax(0.75, fmin(1, pow(sheets, -0.7))));
}

bool advice_page_write(FILE *out, const json_t *advice, struct error *error)
{
    html_begin(out, "Storage plan");
    fprintf(out, "<style>\n%s</style>\n", embedded_text("sim/advise/page/page.css"));
    begin_section(out, "decision", sheets_of_decision(advice));
    write_decision(out, advice);
    fputs("</section>\n", out);
    begin_section(out, "details", sheets_of_details(advice));
    if (!write_details(out, advice, error))
        return false;
    html_element(out, "footer", "Made by hiods-sim " HIODS_SIM_VERSION);
    fputs("</section>\n", out);
    html_end(out);
    return true;
}
