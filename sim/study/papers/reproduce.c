#include "study/papers/reproduce.h"

#include "config/json_file.h"
#include "files/embedded.h"
#include "study/simulate.h"
#include "study/study.h"
#include "workload/streams.h"

#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

struct reproduction {
    const struct paper *paper;
    const json_t *overrides;
    const char *trace_folder;
    struct study study;
};

static bool find_set(const char *folder, const char *set, glob_t *found)
{
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/%s*", folder, set);
    return glob(pattern, GLOB_NOESCAPE, NULL, found) == 0;
}

/* Day 2 comes before day 10. */
static const char *first_day(const glob_t *found)
{
    const char *first = found->gl_pathv[0];
    for (size_t at = 1; at < found->gl_pathc; at++)
        first = strverscmp(found->gl_pathv[at], first) < 0 ? found->gl_pathv[at] : first;
    return first;
}

/* A stream that is named for a set replays the set's first file. The others stay generated. */
static bool use_real_streams(const char *folder, struct config *config, struct error *error)
{
    size_t count = json_array_size(streams_of(config)), real = 0;
    for (size_t at = 0; at < count && !error->kind; at++) {
        char key[48];
        glob_t found = {0};
        snprintf(key, sizeof key, "streams.%zu.trace", at);
        const json_t *stream = json_array_get(streams_of(config), at);
        if (find_set(folder, text_at(stream, "name"), &found))
            real += config_set(config, key, first_day(&found), error);
        globfree(&found);
    }
    return !error->kind &&
           (real > 0 || fail_input(error, "--traces: no file in %s is named for a stream", folder));
}

/* Finds the FIU files that the trial's workload stands in for, if real ones are at hand. */
static bool use_real_trace(const struct reproduction *reproduction, const struct trial *trial,
                           struct config *config, glob_t *found, struct error *error)
{
    const char *set = text_at(trial->experiment, "trace"), *folder = reproduction->trace_folder;
    bool has_streams = json_array_size(streams_of(config)) > 0;
    if (!folder || !(set || has_streams))
        return true;
    if (set && !find_set(folder, set, found))
        return fail_input(error, "--traces: nothing matches %s/%s*", folder, set);
    return (set || use_real_streams(folder, config, error)) &&
           config_set_all(config, json_object_get(reproduction->paper->document, "with_traces"),
                          error) &&
           config_set_all(config, json_object_get(trial->experiment, "with_traces"), error) &&
           config_set_all(config, reproduction->overrides, error);
}

static bool run_trial(void *context, size_t at, const struct run_control *control,
                      struct error *error)
{
    struct reproduction *reproduction = context;
    /* Papers end with their longest experiments, so going backward keeps every core busy. */
    size_t point = reproduction->paper->trial_count - 1 - at;
    const struct trial *trial = &reproduction->paper->trials[point];
    struct config *config = trial_config(trial, reproduction->overrides, error);
    glob_t found = {0};
    struct result *result = NULL;
    if (config && use_real_trace(reproduction, trial, config, &found, error))
        result = simulate_workload(
            config,
            &(struct workload){.traces = {(const char *const *)found.gl_pathv, found.gl_pathc}},
            control, error);
    globfree(&found);
    bool ok = result && study_store(&reproduction->study, point, result, NULL, error) &&
              (result_is_done(result, error) || fail_within(error, "%s", trial->name));
    result_destroy(result);
    config_destroy(config);
    return ok;
}

static bool compare_trial(const struct study *study, const struct trial *trial, size_t point)
{
    bool ok = true;
    for (size_t at = 0; ok && trial_metric(trial, at); at++) {
        char *sql = sqlite3_mprintf("INSERT INTO comparisons SELECT id, ?, ?, \"%w\", ? FROM runs "
                                    "WHERE study_id = ? AND point = ?",
                                    trial_metric(trial, at));
        ok = sql_run(&study->database, sql,
                     json_pack("[sfsII]", trial_metric(trial, at), trial_published(trial, at),
                               trial_role(trial), (json_int_t)study->id, (json_int_t)point));
        sqlite3_free(sql);
    }
    return ok;
}

/* published/NAME.sql sees the study's runs as `trial`, and adds a row to `claim` for each thing
 * that the paper says. published/score.sql says what the columns mean, and judges them. */
static bool judge_claims(const struct study *study, const char *paper)
{
    const struct database *database = &study->database;
    json_t *id = json_pack("[I]", (json_int_t)study->id);
    bool ok = sql_run(database, "CREATE TEMP TABLE trial AS SELECT * FROM runs WHERE study_id = ?",
                      json_incref(id)) &&
              sql_script(database, "CREATE TEMP TABLE claim (claim, least, most, neutral, side, "
                                   "simulated, role DEFAULT 'predict')") &&
              sql_script(database, embedded_text("published/%s.sql", paper)) &&
              sql_run(database, embedded_text("published/score.sql"), json_incref(id));
    json_decref(id);
    return ok;
}

bool reproduction_run(const struct paper *paper, const json_t *overrides, const char *trace_folder,
                      const struct database *database, const struct pool_control *control,
                      int64_t *study_id)
{
    struct reproduction reproduction = {
        .paper = paper, .overrides = overrides, .trace_folder = trace_folder};
    struct study *study = &reproduction.study;
    json_t *spec = json_pack("{ss sO sO sb}", "paper", paper->name, "source",
                             json_object_get(paper->document, "source"), "set", overrides,
                             "real_traces", trace_folder != NULL);
    bool ok = study_begin(study, database, "reproduce", spec, STUDY_NEW) &&
              pool_run(paper->trial_count, run_trial, &reproduction, control, database->error);
    study_release(study);
    if (!ok || !sql_begin(database))
        return false;
    *study_id = study->id;
    for (size_t point = 0; ok && point < paper->trial_count; point++)
        ok = compare_trial(study, &paper->trials[point], point);
    return sql_end(database, ok && judge_claims(study, paper->name));
}
