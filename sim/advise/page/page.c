#include "advise/page/page.h"

#include "advise/page/tables.h"
#include "config/json_file.h"
#include "files/embedded.h"
#include "files/files.h"
#include "results/present/figure.h"
#include "results/present/gnuplot.h"
#include "results/present/html.h"
#include "results/result.h"

#include <limits.h>
#include <unistd.h>

/* More would not fit on the sheet. */
enum { MOST_PLACES = 5, MOST_WARNINGS = 3, LONGEST_WARNING = 260 };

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

static void write_items(FILE *out, const json_t *sentences, size_t most, size_t longest)
{
    for (size_t at = 0; at < min_u64(most, json_array_size(sentences)); at++) {
        const char *text = json_string_value(json_array_get(sentences, at));
        size_t length = min_u64(json_string_length(json_array_get(sentences, at)), longest);
        while ((text[length] & 0xc0) == 0x80)
            length--;
        json_t *cut = json_sprintf("%.*s%s", (int)length, text, text[length] ? "…" : "");
        html_element(out, "li", cut ? json_string_value(cut) : "");
        json_decref(cut);
    }
}

static void write_commands(FILE *out, const json_t *advice)
{
    const json_t *option, *command;
    size_t at, line;
    html_element(out, "h2", "Commands");
    html_element(out, "p",
                 "None has been run. Put in your own pool (tank), volume group (vg) or folder.");
    fputs("<dl>\n", out);
    json_array_foreach (json_object_get(advice, "options"), at, option) {
        bool is_chosen =
            json_equal(json_object_get(option, "name"), json_object_get(advice, "choice"));
        json_array_foreach (json_object_get(option, "commands"), line, command) {
            html_element(out, is_chosen ? "dt class=chosen" : "dt", text_at(option, "title"));
            html_element(out, is_chosen ? "dd class=chosen" : "dd", json_string_value(command));
        }
    }
    fputs("</dl>\n", out);
}

bool advice_page_write(FILE *out, const json_t *advice, struct error *error)
{
    const json_t *warnings = json_object_get(advice, "warnings");
    html_begin(out, "Should this data be deduplicated?");
    fprintf(out, "<style>\n%s</style>\n", embedded_text("sim/advise/page/page.css"));
    html_element(out, "p class=answer", text_at(advice, "answer"));
    write_table(out, "The options", advice_options_table(advice));
    html_element(out, "p class=basis", text_at(advice, "basis"));
    if (!write_figure(out, advice, error))
        return false;
    write_table(out, "Where the savings are", advice_places_table(advice, MOST_PLACES));
    html_element(out, "h2", "Risks and assumptions");
    fputs("<ul>\n", out);
    write_items(out, json_object_get(advice, "risks"), SIZE_MAX, SIZE_MAX);
    write_items(out, warnings, MOST_WARNINGS, LONGEST_WARNING);
    if (json_array_size(warnings) > MOST_WARNINGS)
        html_element(out, "li", "The command printed further warnings about the data.");
    write_items(out, json_object_get(advice, "assumptions"), SIZE_MAX, SIZE_MAX);
    fputs("</ul>\n", out);
    write_commands(out, advice);
    html_element(out, "footer", "Made by hiods-sim " HIODS_SIM_VERSION);
    html_end(out);
    return true;
}
