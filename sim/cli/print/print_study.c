#include "cli/print/print_study.h"

#include "cli/flags/metric.h"
#include "cli/print/print.h"
#include "cli/print/readable.h"
#include "cli/print/table.h"
#include "cli/print/wrap.h"
#include "cli/setup/database.h"
#include "cli/setup/subject.h"
#include "results/digest.h"
#include "results/present/figure.h"
#include "results/present/gnuplot.h"

#include <limits.h>

json_t *metric_arguments(const struct arguments *arguments, struct error *error)
{
    json_t *metrics = json_array();
    const char *key;
    for (size_t at = 0; (key = argument_at(arguments, &metric_flag, at)); at++) {
        if (!check_metric(key, error)) {
            error_prefix(error, "--metric");
            json_decref(metrics);
            return NULL;
        }
        json_array_append_new(metrics, json_string(key));
    }
    return metrics;
}

/* The answer comes last, where the eye is when a long table has scrolled by. */
static void print_digest(json_t *digest)
{
    const char *name;
    json_t *part;
    make_readable(digest);
    json_object_foreach (digest, name, part) {
        if (json_array_size(part) == 0)
            continue;
        printf("%s:\n", name);
        print_table(part);
        putchar('\n');
    }
    int column = printf("Study %.0f. ", number_at(digest, "study_id"));
    print_wrapped(text_at(digest, "answer") ? text_at(digest, "answer") : "", column, 0);
}

/* Warnings other than of overload, which is what a study's table is there to show. Those of the
 * changes that `explain` tries are not about the user's config. */
static bool print_study_warnings(const struct database *database, int64_t study_id)
{
    json_t *rows =
        sql_rows(database,
                 "SELECT DISTINCT value FROM runs, json_each(warnings) WHERE study_id = ? "
                 "AND value NOT LIKE 'the offered load%' AND (point = 0 OR "
                 "(SELECT kind FROM studies WHERE id = study_id) != 'explain') LIMIT 10",
                 json_pack("[I]", (json_int_t)study_id));
    bool ok = rows != NULL;
    for (size_t at = 0; at < json_array_size(rows); at++)
        json_array_set(rows, at, json_object_get(json_array_get(rows, at), "value"));
    print_warnings(rows);
    json_decref(rows);
    return ok;
}

bool print_study(const struct arguments *arguments, const struct database *database,
                 int64_t study_id)
{
    json_t *metrics = metric_arguments(arguments, database->error);
    json_t *digest =
        metrics ? study_digest(database, study_id, metrics, !has_flag(arguments, &json_flag))
                : NULL;
    bool ok = digest && print_study_warnings(database, study_id);
    if (ok && has_flag(arguments, &json_flag))
        print_json(digest);
    else if (ok)
        print_digest(digest);
    json_decref(digest);
    json_decref(metrics);
    return ok;
}

bool draw_study(const struct arguments *arguments, const struct database *database,
                int64_t study_id, const char *name)
{
    struct error missing = {0};
    if (!gnuplot_find(&missing)) {
        fprintf(stderr, "hiods-sim: warning: %s\n", missing.message);
        return true;
    }
    char folder[PATH_MAX], stem[64];
    bool drawn;
    beside_database(arguments, "figures", folder, sizeof folder);
    snprintf(stem, sizeof stem, "study-%lld-%s", (long long)study_id, name);
    int64_t id = study_id;
    if (!figure_named(name)->of_study &&
        !sql_integer(database, "SELECT id FROM runs WHERE study_id = ? AND point = 0",
                     json_pack("[I]", (json_int_t)study_id), &id))
        return false;
    struct figure_request request = {figure_named(name), id, .folder = folder, .stem = stem,
                                     .inputs = arguments->inputs};
    if (!figure_draw(database, &request, &drawn))
        return false;
    if (drawn)
        fprintf(has_flag(arguments, &json_flag) ? stderr : stdout, "%s: %s/%s.svg\n",
                request.figure->caption, folder, stem);
    return true;
}
