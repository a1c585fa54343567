#include "cli/shared/print_study.h"

#include "cli/shared/common.h"
#include "cli/shared/readable.h"
#include "cli/shared/subject.h"
#include "cli/shared/table.h"
#include "results/digest.h"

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
    printf("Study %.0f. ", number_at(digest, "study_id"));
    print_text(stdout, text_at(digest, "answer") ? text_at(digest, "answer") : "");
    putchar('\n');
}

/* Warnings other than of overload, which is what a study's table is there to show. */
static bool print_study_warnings(const struct database *database, int64_t study_id)
{
    json_t *rows =
        sql_rows(database,
                 "SELECT DISTINCT value FROM runs, json_each(warnings) WHERE study_id = ? "
                 "AND value NOT LIKE 'the offered load%' LIMIT 10",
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
