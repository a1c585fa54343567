/* hiods-sim report [RUN] */
#include "cli/print/print.h"
#include "cli/print/print_study.h"
#include "cli/print/readable.h"
#include "cli/setup/database.h"
#include "cli/setup/subject.h"
#include "files/files.h"
#include "files/output.h"
#include "results/digest.h"
#include "results/present/gnuplot.h"
#include "results/present/html.h"
#include "results/run_store.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct flag output_flag = {"output", "FILE",
                                        "the page (default: named for it, beside the database)",
                                        'o', .use = WRITES_FILE};

/* A run in the form of a study's digest. */
static json_t *run_digest(const struct database *database, int64_t id)
{
    json_t *run = run_load(database, id), *summary = json_array();
    for (const struct metric *metric = summary_metrics; run && metric->key; metric++)
        if (json_is_number(json_object_get(run, metric->key)))
            json_array_append_new(summary, json_pack("{ss sO}", "key", metric->key, "value",
                                                     json_object_get(run, metric->key)));
    const char *name;
    json_t *value;
    json_object_foreach (json_object_get(run, "details"), name, value)
        json_array_append_new(summary, json_pack("{ss sO}", "key", name, "value", value));
    json_t *digest = run ? json_pack("{so sO sO}", "answer", run_answer(run), "summary", summary,
                                     "mode switches", json_object_get(run, "switches"))
                         : NULL;
    json_object_set(digest, "time by stage", json_object_get(run, "stages"));
    json_object_set(digest, "device I/O", json_object_get(run, "device_io"));
    json_object_set(digest, "streams", json_object_get(run, "streams"));
    json_decref(summary);
    json_decref(run);
    return digest;
}

static bool write_figures(FILE *out, const struct database *database, const struct subject *subject)
{
    struct error missing = {0};
    if (!gnuplot_find(&missing)) {
        fprintf(stderr, "hiods-sim: warning: %s\n", missing.message);
        html_element(out, "p class=warning", missing.message);
        return true;
    }
    char folder[PATH_MAX], picture[PATH_MAX + 16];
    if (!make_scratch_folder(folder, database->error))
        return false;
    snprintf(picture, sizeof picture, "%s/figure.svg", folder);
    bool ok = true, drawn = false;
    for (const struct figure *figure = figures; ok && figure->name; figure++) {
        struct figure_request request =
            subject_figure(subject, (struct figure_request){.figure = figure});
        if (strcmp(figure->name, "causes") == 0 && !request.id)
            ok = sql_integer(database, "SELECT id FROM changes WHERE study_id = ? AND point = 0",
                             json_pack("[I]", (json_int_t)subject->study_id), &request.id);
        request.folder = folder;
        request.stem = "figure";
        request.inputs = &(struct input_files){0};
        ok &= request.id == 0 || (subject_draw(database, subject, &request, &drawn) &&
                                  (!drawn || html_figure(out, picture, figure->caption)));
    }
    unlink(picture);
    rmdir(folder);
    return ok;
}

/* `run` is the subject's run, or its study's first. */
static bool write_page(FILE *out, const struct database *database, const struct subject *subject,
                       json_t *digest, const json_t *run)
{
    char title[256];
    const char *label = text_at(run, "label"), *kind = text_at(digest, "kind"), *name;
    bool labelled = label && (!kind || strcmp(kind, "reproduce") != 0);
    snprintf(title, sizeof title, "hiods-sim %s %lld%s%s", kind ? kind : "run",
             (long long)(kind ? subject->study_id : subject->run_id), labelled ? ": " : "",
             labelled ? label : "");
    html_begin(out, title);
    html_element(out, "p class=answer", text_at(digest, "answer") ? text_at(digest, "answer") : "");
    const json_t *warnings = kind ? NULL : json_object_get(run, "warnings");
    for (size_t at = 0; at < json_array_size(warnings); at++)
        html_element(out, "p class=warning", json_string_value(json_array_get(warnings, at)));
    if (!write_figures(out, database, subject))
        return false;

    json_t *part;
    make_readable(digest);
    json_object_foreach (digest, name, part) {
        if (json_array_size(part) == 0)
            continue;
        html_element(out, "h2", name);
        html_table(out, part);
    }
    html_element(out, "h2", "inputs");
    html_json(out, "Workload", json_object_get(run, "workload"));
    html_json(out, kind ? "Config of the first run" : "Config", json_object_get(run, "config"));
    html_element(out, "footer", "Made by hiods-sim " HIODS_SIM_VERSION);
    html_end(out);
    return true;
}

static bool report(const struct arguments *arguments, const struct database *database,
                   struct subject *subject)
{
    struct error *error = database->error;
    int64_t run_id = subject->run_id;
    if (subject->study_id) {
        subject->run_id = 0;
        sql_integer(database, "SELECT id FROM runs WHERE study_id = ? ORDER BY point LIMIT 1",
                    json_pack("[I]", (json_int_t)subject->study_id), &run_id);
    }
    if (run_id == 0)
        return fail_input(error, "the study has no runs");
    char name[48], beside[PATH_MAX];
    snprintf(name, sizeof name, "%s-%lld.html", subject->study_id ? "study" : "run",
             (long long)(subject->study_id ? subject->study_id : run_id));
    beside_database(arguments, name, beside, sizeof beside);
    const char *path = argument(arguments, &output_flag, beside);

    json_t *run = run_load(database, run_id), *metrics = metric_arguments(arguments, error);
    json_t *digest = subject->study_id ? study_digest(database, subject->study_id, metrics, true)
                                       : run_digest(database, run_id);
    struct output output;
    bool ok = run && metrics && digest && output_open(&output, path, arguments->inputs, error) &&
              output_close(&output, write_page(output.file, database, subject, digest, run), error);
    json_t *written = json_pack("{so}", "path", json_text(path));
    if (ok && has_flag(arguments, &json_flag))
        print_json(written);
    else if (ok)
        puts(path);
    json_decref(written);
    json_decref(digest);
    json_decref(metrics);
    json_decref(run);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct database database;
    struct subject subject;
    bool ok = open_database(arguments, DATABASE_READ, &database, error) &&
              read_subject(arguments, &database, &subject) &&
              report(arguments, &database, &subject);
    database_close(&database);
    return ok;
}

const struct command report_command = {
    .name = "report",
    .operands = "[RUN]",
    .summary = "Write one self-contained HTML page for a run or a study",
    .details =
        "With no RUN and no --study: the latest run's study if it has one, or else that run.",
    .example = "report -o page.html",
    .most_operands = 1,
    .flags = FLAGS(&study_flag, &metric_flag, &x_flag, &y_flag, &output_flag, &db_flag, &json_flag),
    .rules = RULES({&study_flag, .relation = TAKES_NO_OPERAND}),
    .run = run,
};
