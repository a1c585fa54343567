#include "cli/setup/subject.h"

#include "cli/command.h"
#include "cli/export/labels.h"
#include "cli/flags/metric.h"
#include "config/json_file.h"
#include "results/sweep_views.h"

#include <string.h>

const struct flag study_flag = {"study", "ID",
                                .help = "a sweep, tuning, comparison or reproduction"};
const struct flag metric_flag = {
    "metric", "KEY", .help = "a summary key for a sweep's table and figures; may be repeated",
    .repeats = true};
const struct flag x_flag = {"x", "KEY", .help = "the swept key along the horizontal axis"};
const struct flag y_flag = {"y", "KEY", .help = "the second swept key of a heat map or of lines"};

static bool find(const struct database *database, const char *sql, const char *noun,
                 const char *text, int64_t *id)
{
    if (!sql_integer(database, sql, json_pack("[o]", json_text(text)), id))
        return false;
    if (*id == 0 && strcmp(text, "latest") == 0)
        return fail_input(database->error, "%s holds no %s", database->path, noun);
    return *id != 0 || fail_input(database->error, "%s has no %s %s", database->path, noun, text);
}

bool find_run(const struct database *database, const char *text, int64_t *id)
{
    return find(database, "SELECT max(id) FROM runs WHERE id = ?1 OR ?1 = 'latest'", "run", text,
                id);
}

static bool find_both(const struct arguments *arguments, const struct database *database,
                      struct subject *subject)
{
    const char *study = argument(arguments, &study_flag, NULL);
    if (study && !find(database, "SELECT max(id) FROM studies WHERE id = ?1 OR ?1 = 'latest'",
                       "study", study, &subject->study_id))
        return false;
    assert(arguments->operand_count <= MOST_OVERLAID);
    for (; subject->run_count < arguments->operand_count; subject->run_count++)
        if (!find_run(database, arguments->operands[subject->run_count],
                      &subject->run_ids[subject->run_count]))
            return false;
    if ((subject->run_id = subject->run_ids[0]))
        return true;
    if (study) /* The figures of an explanation are those of its run as given. */
        return sql_integer(database, "SELECT max(id) FROM changes WHERE study_id = ? AND point = 0",
                           json_pack("[I]", (json_int_t)subject->study_id), &subject->run_id);
    return (find_run(database, "latest", &subject->run_id) &&
            sql_integer(database, "SELECT study_id FROM runs WHERE id = ?",
                        json_pack("[I]", (json_int_t)subject->run_id), &subject->study_id));
}

/* Each axis is the key that its flag names, or else the first swept key that is left. */
static bool choose_keys(const struct arguments *arguments, const json_t *swept,
                        struct subject *subject, struct error *error)
{
    const char *named[] = {argument(arguments, &x_flag, NULL), argument(arguments, &y_flag, NULL)};
    subject->keys_are_named = named[0] || named[1];
    for (size_t axis = 0; axis < 2; axis++) {
        const char *other = axis == 0 ? named[1] : subject->keys[0];
        for (size_t at = 0; !*subject->keys[axis] && at < json_array_size(swept); at++) {
            const char *key = text_at(json_array_get(swept, at), "key");
            if (named[axis] ? strcmp(key, named[axis]) == 0 : !other || strcmp(key, other) != 0)
                snprintf(subject->keys[axis], sizeof subject->keys[axis], "%s", key);
        }
        if (named[axis] && !*subject->keys[axis])
            return fail_input(error, "%s is not one of the study's swept keys", named[axis]);
    }
    return true;
}

static bool warn_of_idle_metric(const struct arguments *arguments, const struct database *database,
                                const struct subject *subject)
{
    int64_t is_sweep;
    if (!sql_integer(database,
                     "SELECT count(*) FROM studies WHERE id = ? AND kind IN ('sweep', 'compare')",
                     json_pack("[I]", (json_int_t)subject->study_id), &is_sweep))
        return false;
    if (!is_sweep && has_flag(arguments, &metric_flag))
        fputs("hiods-sim: warning: --metric has no effect without a sweep or a comparison; name "
              "one with --study\n",
              stderr);
    return true;
}

bool read_subject(const struct arguments *arguments, const struct database *database,
                  struct subject *subject)
{
    *subject = (struct subject){0};
    return find_both(arguments, database, subject) &&
           warn_of_idle_metric(arguments, database, subject) &&
           subject_choose_axes(arguments, database, subject);
}

bool subject_choose_axes(const struct arguments *arguments, const struct database *database,
                         struct subject *subject)
{
    int64_t space_varies, is_comparison;
    if (!sql_integer(database,
                     "SELECT count(DISTINCT unreclaimed_gib_s) > 1 AND count(unreclaimed_gib_s) = "
                     "count(*) FROM runs WHERE study_id = ? AND status = 'done'",
                     json_pack("[I]", (json_int_t)subject->study_id), &space_varies) ||
        !sql_integer(database, "SELECT count(*) FROM studies WHERE id = ? AND kind = 'compare'",
                     json_pack("[I]", (json_int_t)subject->study_id), &is_comparison))
        return false;
    subject->metric = argument(arguments, &metric_flag,
                               is_comparison  ? "space_saved_gib"
                               : space_varies ? "unreclaimed_gib_s"
                                              : "latency_mean_us");
    json_t *swept = swept_keys(database, subject->study_id);
    bool ok = swept && choose_keys(arguments, swept, subject, database->error) &&
              (check_metric(subject->metric, database->error) ||
               fail_within(database->error, "--metric"));
    json_decref(swept);
    return ok;
}

struct figure_request subject_figure(const struct subject *subject, struct figure_request request)
{
    const struct figure *figure = request.figure;
    request.run_ids = subject->run_ids;
    request.run_count = figure->of_study ? 0 : subject->run_count;
    request.id = figure->of_study                            ? subject->study_id
                 : request.run_count > 1 && !figure->overlay ? 0
                                                             : subject->run_id;
    request.metric = subject->metric;
    /* Schemes are best told apart by their own colours. */
    bool swaps = figure->has_series && !subject->keys_are_named && *subject->keys[1] &&
                 strcmp(subject->keys[0], "scheme") == 0;
    request.x_key = *subject->keys[swaps] ? subject->keys[swaps] : NULL;
    request.y_key = *subject->keys[!swaps] ? subject->keys[!swaps] : NULL;
    return request;
}

bool subject_draw(const struct database *database, const struct subject *subject,
                  const struct figure_request *request, bool *drawn)
{
    json_t *swept = swept_keys(database, subject->study_id);
    struct figure_request labelled = *request;
    labelled.labels = swept ? figure_labels(request->metric, swept) : NULL;
    bool ok = swept && figure_draw(database, &labelled, drawn);
    json_decref(labelled.labels);
    json_decref(swept);
    return ok;
}
