#include "results/present/figure.h"

#include "config/json_file.h"
#include "files/embedded.h"
#include "files/files.h"
#include "files/output.h"
#include "results/database.h"
#include "results/present/gnuplot.h"
#include "results/result.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const struct figure figures[] = {
    {"throughput", false,
     .caption = "Throughput, goal and background rate, with offline mode shaded",
     .overlay = "over_time"},
    {"controller", false, .caption = "The PID's delay and the DirtyQueue", .overlay = "over_time"},
    {"space", false, .caption = "Space over time", .overlay = "over_time"},
    {"latency", false, .caption = "The distribution of latency", .overlay = "cdfs"},
    {"tail", false, .caption = "The share of requests that are slower than each latency",
     .overlay = "tail"},
    {"percentiles", false, .caption = "Percentiles of latency over time", .overlay = "over_time"},
    {"causes", false, .caption = "The slowest request over time, by cause"},
    {"caches", false, .caption = "How the cache is divided over time", .script = "series"},
    {"thresholds", false, .caption = "Each stream's threshold over time", .script = "series"},
    {"schemes", true, .caption = "p99 latency against the space saved on average"},
    {"timelines", true, .caption = "Each scheme's latency and space over time"},
    {"tails", true, .caption = "The share of requests that are slower than each latency",
     .script = "tail"},
    {"accuracy", true, .caption = "Simulated against published"},
    {"claims", true, .caption = "Each claim with a published figure: simulated over published"},
    {"heatmap", true, .caption = "The metric over two swept keys", .shows_metric = true},
    {"lines", true, .caption = "The metric along a swept key, with 95% confidence intervals",
     .shows_metric = true, .has_series = true},
    {"bars", true, .caption = "The metric at each point, with 95% confidence intervals",
     .shows_metric = true, .has_series = true},
    {"front", true, .caption = "Unreclaimed space against shortfall, with the trade-off front"},
    {"overlay", true, .caption = "The live run against the simulated one"},
    {0},
};

const char *const figure_formats[] = {"svg", "png", "pdf", NULL};

const struct figure *figure_named(const char *name)
{
    const struct figure *figure = figures;
    while (strcmp(figure->name, name) != 0)
        figure++;
    return figure;
}

struct drawing {
    const struct database *database;
    const struct figure_request *request;
    json_t *variables, *texts; /* `texts` maps each to its place, from 1 */
    int data_files;
    bool has_rows;
    const char *work_folder; /* The script and its data are written here. */
};

struct path {
    char text[PATH_MAX];
};

static struct path data_name(const struct figure_request *request, int number)
{
    struct path name;
    snprintf(name.text, sizeof name.text, "%s-%d.dat", request->stem, number);
    return name;
}

static struct path in_folder(const char *folder, const char *name, const char *extension)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%.3800s/%.200s%s%s", folder, name, *extension ? "." : "",
             extension);
    return path;
}

static void write_cell(FILE *out, sqlite3_stmt *query, int column, json_t *texts)
{
    json_t *value = sql_column(query, column);
    const char *text = json_string_value(value);
    if (text && !json_object_get(texts, text))
        json_object_set_new(texts, text, json_integer((json_int_t)json_object_size(texts) + 1));
    const json_t *number = text ? json_object_get(texts, text) : value;
    if (json_is_number(number))
        fprintf(out, "%s%.9g", column ? " " : "", json_number_value(number));
    else
        fputs(column ? " NaN" : "NaN", out);
    json_decref(value);
}

static bool write_data(struct drawing *drawing, sqlite3_stmt *query)
{
    const struct figure_request *request = drawing->request;
    struct path name = data_name(request, ++drawing->data_files);
    struct path path = in_folder(drawing->work_folder, name.text, "");
    struct output output;
    if (!output_open(&output, path.text, request->inputs, drawing->database->error))
        return false;
    int columns = sqlite3_column_count(query), code;
    for (int column = 0; column < columns; column++)
        fprintf(output.file, "%s%s", column ? " " : "# ", sqlite3_column_name(query, column));
    fputc('\n', output.file);
    while ((code = sqlite3_step(query)) == SQLITE_ROW) {
        for (int column = 0; column < columns; column++)
            write_cell(output.file, query, column, drawing->texts);
        fputc('\n', output.file);
        drawing->has_rows = true;
    }
    char variable[16];
    snprintf(variable, sizeof variable, "data%d", drawing->data_files);
    json_object_set_new(drawing->variables, variable, json_string(name.text));
    return output_close(&output, code == SQLITE_DONE || sql_fail(drawing->database),
                        drawing->database->error);
}

static bool read_variables(struct drawing *drawing, sqlite3_stmt *query)
{
    int code = sqlite3_step(query);
    if (code != SQLITE_ROW)
        return code == SQLITE_DONE || sql_fail(drawing->database);
    drawing->variables = json_object();
    for (int column = 0; column < sqlite3_column_count(query); column++)
        json_object_set_new(drawing->variables, sqlite3_column_name(query, column),
                            sql_column(query, column));
    /* In a paper the caption names the figure. */
    if (drawing->request->format == FORMAT_PDF)
        json_object_set_new(drawing->variables, "heading", json_string(""));
    if (drawing->request->title)
        json_object_set_new(drawing->variables, "heading", json_text(drawing->request->title));
    return true;
}

static const char *overlay_or(const struct figure_request *request, const char *name)
{
    return request->run_count > 1 ? request->figure->overlay : name;
}

/* Returns a new text with each `mark` replaced, and frees the old. Both are from sqlite3_malloc. */
static char *replaced(char *old, const char *mark, const char *replacement)
{
    sqlite3_str *text = sqlite3_str_new(NULL);
    const char *rest = old ? old : "";
    for (const char *found; replacement && (found = strstr(rest, mark));
         rest = found + strlen(mark))
        sqlite3_str_appendf(text, "%.*s%s", (int)(found - rest), rest, replacement);
    sqlite3_str_appendall(text, rest);
    sqlite3_free(old);
    return sqlite3_str_finish(text);
}

/* Free the queries with sqlite3_free. */
static char *queries_of(const struct figure_request *request)
{
    assert(!request->metric || summary_metric(request->metric));
    char *text = sqlite3_mprintf(
        "%s", embedded_text("scripts/gnuplot/%s.sql", overlay_or(request, request->figure->name)));
    /* A shared text may use those that follow it here. */
    static const char *const shared[] = {"@tail_rows", "@study_runs", "@marked_rows", "@points",
                                         "@runs"};
    for (size_t at = 0; at < COUNT_OF(shared); at++)
        text = replaced(text, shared[at], embedded_text("scripts/gnuplot/%s.sql", shared[at] + 1));
    text = replaced(text, "@figure", request->figure->name);
    return replaced(text, "@metric", request->metric);
}

static void bind_request(sqlite3_stmt *query, const struct figure_request *request)
{
    json_t *ids = json_array();
    for (size_t at = 0; at < request->run_count; at++)
        json_array_append_new(ids, json_integer(request->run_ids[at]));
    sqlite3_bind_int64(query, 1, request->id);
    sqlite3_bind_text(query, 2, request->x_key, -1, SQLITE_STATIC);
    sqlite3_bind_text(query, 3, request->y_key, -1, SQLITE_STATIC);
    sqlite3_bind_text(query, 4, json_dumps(request->labels, 0), -1, free);
    sqlite3_bind_text(query, 5, json_dumps(ids, 0), -1, free);
    json_decref(ids);
}

static bool run_queries(struct drawing *drawing)
{
    const struct database *database = drawing->database;
    char *queries = queries_of(drawing->request);
    const char *rest = queries;
    bool ok = (queries || fail_memory(database->error)) &&
              legend_add_functions(database, &drawing->request->legend);
    for (bool first = true; ok && (first || drawing->variables); first = false) {
        sqlite3_stmt *query = NULL;
        ok = sqlite3_prepare_v2(database->handle, rest, -1, &query, &rest) == SQLITE_OK ||
             sql_fail(database);
        if (!query)
            break;
        bind_request(query, drawing->request);
        ok = first ? read_variables(drawing, query) : write_data(drawing, query);
        sqlite3_finalize(query);
    }
    sqlite3_free(queries);
    return ok;
}

static bool write_script(struct drawing *drawing, const char *path)
{
    const struct figure_request *request = drawing->request;
    const char *format = figure_formats[request->format], *name;
    struct output output;
    if (!output_open(&output, path, request->inputs, drawing->database->error))
        return false;
    FILE *out = output.file;
    fprintf(out, "# To draw it again: gnuplot %s.gp > %s.%s\n", request->stem, request->stem,
            format);
    fprintf(out, "set encoding utf8\nformat = '%s'\n", format);
    json_t *value;
    json_object_foreach (drawing->variables, name, value) {
        fprintf(out, "%s = ", name);
        if (json_is_string(value))
            gnuplot_quote(out, json_string_value(value));
        else if (json_is_number(value))
            json_dumpf(value, out, JSON_STYLE);
        else
            fputs("NaN", out);
        fputc('\n', out);
    }
    fprintf(out, "array text[%zu]\n", json_object_size(drawing->texts) + 1);
    json_object_foreach (drawing->texts, name, value) {
        fprintf(out, "text[%lld] = ", json_integer_value(value));
        gnuplot_quote(out, name);
        fputc('\n', out);
    }
    fprintf(out, "\n%s\n%s\n%s", embedded_text("scripts/gnuplot/style.gp"),
            json_object_get(drawing->variables, "series_count")
                ? embedded_text("scripts/gnuplot/legend.gp")
                : "",
            embedded_text("scripts/gnuplot/%s.gp",
                          overlay_or(request, request->figure->script ? request->figure->script
                                                                      : request->figure->name)));
    return output_close(&output, true, drawing->database->error);
}

static bool render(struct drawing *drawing)
{
    const struct figure_request *request = drawing->request;
    struct error *error = drawing->database->error;
    struct path script = in_folder(drawing->work_folder, request->stem, "gp");
    struct path picture =
        in_folder(request->folder, request->stem, figure_formats[request->format]);
    struct output output;
    bool ok =
        write_script(drawing, script.text) &&
        output_open(&output, picture.text, request->inputs, error) &&
        output_close(&output, gnuplot_run(drawing->work_folder, script.text, output.file, error),
                     error);
    if (!request->keep)
        unlink(script.text);
    return ok;
}

bool figure_draw(const struct database *database, const struct figure_request *request, bool *drawn)
{
    char scratch[PATH_MAX];
    if (!request->keep && !make_scratch_folder(scratch, database->error))
        return false;
    struct drawing drawing = {database, request, .texts = json_object(),
                              .work_folder = request->keep ? request->folder : scratch};
    bool ok = run_queries(&drawing) && (!drawing.has_rows || render(&drawing));
    *drawn = ok && drawing.has_rows;
    for (int number = 1; !(request->keep && drawing.has_rows) && number <= drawing.data_files;
         number++)
        unlink(in_folder(drawing.work_folder, data_name(request, number).text, "").text);
    if (!request->keep)
        rmdir(scratch);
    json_decref(drawing.variables);
    json_decref(drawing.texts);
    return ok;
}

bool figure_draw_json(const char *name, const json_t *value, const char *folder,
                      enum figure_format format, const struct input_files *inputs,
                      struct error *error)
{
    struct figure_request request = {&(struct figure){.name = name}, .format = format,
                                     .folder = folder, .stem = name, .inputs = inputs};
    struct database database;
    char *text = json_dumps(value, 0);
    bool drawn,
        ok = database_open(&database, ":memory:", DATABASE_WRITE, error) &&
             sql_run(&database, "CREATE TABLE given AS SELECT ? AS json", json_pack("[s]", text)) &&
             figure_draw(&database, &request, &drawn);
    database_close(&database);
    free(text);
    return ok;
}
