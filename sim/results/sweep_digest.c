#include "results/sweep_digest.h"

#include "config/json_file.h"
#include "files/embedded.h"
#include "results/best_point.h"
#include "results/result.h"
#include "results/sweep_views.h"

/* The means over seeds for each combination of the swept keys. SQLite takes `id` from the row with
 * the least point, which is that of the first seed. */
static json_t *table_of_points(const struct database *database, int64_t study_id,
                               const json_t *metrics, bool has_repeats)
{
    json_t *keys = swept_keys(database, study_id);
    if (!keys)
        return NULL;
    sqlite3_str *sql = sqlite3_str_new(database->handle);
    sqlite3_str_appendall(sql, "SELECT id AS run");
    for (size_t at = 0; at < json_array_size(keys); at++) {
        const char *key = text_at(json_array_get(keys, at), "key");
        sqlite3_str_appendf(sql, ", json_extract(parameters, '$.\"%q\"') AS \"%w\"", key, key);
    }
    sqlite3_str_appendall(sql, has_repeats ? ", count(*) AS seeds" : "");
    for (size_t at = 0; at < json_array_size(metrics); at++) {
        const char *key = json_string_value(json_array_get(metrics, at));
        sqlite3_str_appendf(sql, ", avg(\"%w\") AS \"%w\"", key, key);
        if (has_repeats)
            sqlite3_str_appendf(sql, ", ci95(\"%w\") AS \"%w_ci95\"", key, key);
    }
    sqlite3_str_appendall(sql, " FROM runs WHERE study_id = ? AND status = 'done'"
                               " GROUP BY parameters ORDER BY min(point)");
    json_decref(keys);
    return sql_built_rows(database, sql, json_pack("[I]", (json_int_t)study_id));
}

/* Gives each row of the facts the point's mean of every summary key. */
static bool add_means(const struct database *database, int64_t study_id, json_t *facts)
{
    sqlite3_str *sql = sqlite3_str_new(database->handle);
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        sqlite3_str_appendf(sql, "%s avg(\"%w\") AS \"%w\"",
                            metric == summary_metrics ? "SELECT" : ",", metric->key, metric->key);
    sqlite3_str_appendall(sql, " FROM runs WHERE study_id = ? AND status = 'done'"
                               " GROUP BY json_remove(parameters, '$.trace') ORDER BY min(point)");
    json_t *means = sql_built_rows(database, sql, json_pack("[I]", (json_int_t)study_id));
    for (size_t at = 0; at < json_array_size(means); at++)
        json_object_update(json_array_get(facts, at), json_array_get(means, at));
    json_decref(means);
    return !database->error->kind;
}

/* The goal comes before any metric in choosing the best, so it is shown wherever the points differ
 * in it. */
static json_t *shown_metrics(const json_t *metrics, const json_t *facts)
{
    if (json_array_size(metrics) == 0)
        return json_pack("[sssssss]", "iops", "latency_mean_us", "latency_p99_us",
                         "space_saved_gib", "shortfall_ops", "unreclaimed_gib_s", "goal_met");
    json_t *shown = json_deep_copy(metrics);
    size_t meeting = points_meeting_goal(facts);
    if (meeting > 0 && meeting < json_array_size(facts))
        json_array_append_new(shown, json_string("goal_met"));
    return shown;
}

bool digest_add_points(const struct database *database, int64_t study_id, const json_t *metrics,
                       json_t *digest)
{
    json_t *facts = json_object_get(digest, "facts");
    if (!add_means(database, study_id, facts))
        return false;
    json_t *shown = shown_metrics(metrics, facts);
    json_t *table = table_of_points(database, study_id, shown,
                                    number_at(json_array_get(facts, 0), "repeats") > 1);
    size_t ties;
    json_t *best = choose_best_point(facts, metrics, shown, &ties);
    json_object_update_new(best,
                           json_pack("{sI sI sI sO?}", "ties", (json_int_t)ties, "points",
                                     (json_int_t)json_array_size(facts), "points_meeting",
                                     (json_int_t)points_meeting_goal(facts), "metrics", metrics));
    json_object_set(digest, "best_run", best ? json_object_get(best, "run") : json_null());
    json_object_set_new(digest, "facts", best ? json_pack("[O]", best) : json_array());
    json_decref(shown);
    return json_object_set_new(digest, "points", table) == 0;
}

static json_t *first_row(const struct database *database, int64_t study_id, const char *sql)
{
    json_t *rows = sql_rows(database, sql, json_pack("[I]", (json_int_t)study_id));
    json_t *row = json_incref(json_array_get(rows, 0));
    json_decref(rows);
    return row;
}

bool digest_add_flatness(const struct database *database, int64_t study_id, bool for_people,
                         json_t *digest)
{
    json_t *facts = json_array_get(json_object_get(digest, "facts"), 0);
    json_t *keys = sql_rows(database, embedded_text("sim/results/digests/flat_keys.sql"),
                            json_pack("[I]", (json_int_t)study_id));
    json_t *stored =
        first_row(database, study_id,
                  "SELECT coalesce(spec -> 'flat', '{}') AS flat FROM studies WHERE id = ?");
    json_t *found = json_loads(text_at(stored, "flat"), 0, NULL);
    json_t *flat = json_pack("{s[] s[] s[] s[] s[]}", "no_effect", "little_effect", "reasons",
                             "remedy", "under_remedy");
    json_object_update_existing(flat, found);
    for (size_t at = 0; at < json_array_size(keys); at++) {
        const json_t *row = json_array_get(keys, at);
        json_array_append_new(
            json_object_get(flat, number_at(row, "has_little") > 0 ? "little_effect" : "no_effect"),
            json_pack("{ss}", "key", text_at(row, "key")));
    }
    if (!for_people)
        json_object_update(digest, flat);
    json_object_update(facts, flat);
    json_object_set_new(facts, "was_searched",
                        json_integer(json_object_size(found) > 0 && json_array_size(keys) > 0));
    json_object_update_new(
        facts, first_row(database, study_id, embedded_text("sim/results/digests/pauses.sql")));
    json_decref(flat);
    json_decref(found);
    json_decref(stored);
    json_decref(keys);
    return !database->error->kind;
}
