#include "results/run_store.h"

#include "config/json_file.h"
#include "results/database.h"
#include "results/sweep_views.h"
#include <limits.h>

/* The tables whose rows are arrays in a run's JSON. */
static const char *const child_tables[] = {"switches", "stages", "device_io", "streams"};

static bool insert_children(const struct database *database, const json_t *run, int64_t id)
{
    bool ok = true;
    for (size_t table = 0; table < COUNT_OF(child_tables); table++) {
        const json_t *rows = json_object_get(run, child_tables[table]);
        for (size_t at = 0; ok && at < json_array_size(rows); at++) {
            json_t *row = json_copy(json_array_get(rows, at));
            ok = json_object_set_new(row, "run_id", json_integer(id)) == 0
                     ? sql_insert(database, child_tables[table], row)
                     : fail_memory(database->error);
            json_decref(row);
        }
    }
    return ok;
}

static sqlite3_stmt *prepare_samples(const struct database *database, int64_t id)
{
    sqlite3_str *text = sqlite3_str_new(database->handle);
    sqlite3_str_appendall(text, "INSERT INTO samples (run_id, mode");
    for (const struct metric *metric = sample_metrics; metric->key; metric++)
        sqlite3_str_appendf(text, ", %s", metric->key);
    sqlite3_str_appendall(text, ") VALUES (?, ?");
    for (const struct metric *metric = sample_metrics; metric->key; metric++)
        sqlite3_str_appendall(text, ", ?");
    sqlite3_str_appendall(text, ")");
    char *sql = sqlite3_str_finish(text);
    sqlite3_stmt *statement = sql_prepare(database, sql, json_pack("[I]", (json_int_t)id));
    sqlite3_free(sql);
    return statement;
}

static bool insert_samples(const struct database *database, const struct result *result, int64_t id)
{
    sqlite3_stmt *insert = prepare_samples(database, id);
    bool ok = insert != NULL;
    for (size_t at = 0; ok && at < result->sample_count; at++) {
        const struct sample *sample = &result->samples[at];
        sqlite3_bind_text(insert, 2, sample->mode == MODE_NONE ? NULL : mode_names[sample->mode],
                          -1, SQLITE_STATIC);
        /* SQLite stores NaN as NULL, and a whole number in an INTEGER column as an integer. */
        for (int metric = 0; sample_metrics[metric].key; metric++)
            sqlite3_bind_double(insert, 3 + metric, metric_value(&sample_metrics[metric], sample));
        ok = sql_step(database, insert);
    }
    sqlite3_finalize(insert);
    return ok;
}

static bool insert_latencies(const struct database *database, const struct histogram *histogram,
                             enum direction direction, int64_t id)
{
    sqlite3_stmt *insert =
        sql_prepare(database, "INSERT INTO latencies VALUES (?, ?, ?, ?, ?)",
                    json_pack("[Is]", (json_int_t)id, direction_name(direction)));
    bool ok = insert != NULL;
    for (size_t bucket = 0; ok && bucket < HISTOGRAM_BUCKETS; bucket++) {
        if (histogram->buckets[bucket] == 0)
            continue;
        sqlite3_bind_int64(insert, 3, (int64_t)histogram_floor_ns(bucket));
        sqlite3_bind_int64(insert, 4, (int64_t)histogram_floor_ns(bucket + 1));
        sqlite3_bind_int64(insert, 5, (int64_t)histogram->buckets[bucket]);
        ok = sql_step(database, insert);
    }
    sqlite3_finalize(insert);
    return ok;
}

static bool insert_slowest(const struct database *database, const struct tail *tail, int64_t id)
{
    sqlite3_stmt *insert =
        sql_prepare(database, "INSERT INTO slowest VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    json_pack("[I]", (json_int_t)id));
    bool ok = insert != NULL;
    for (int bin = 0; ok && bin < SLOWEST_BINS; bin++) {
        double sum_ns = 0;
        sqlite3_bind_double(insert, 2, bin * to_seconds(tail->bin_ns));
        sqlite3_bind_double(insert, 3, (bin + 1) * to_seconds(tail->bin_ns));
        for (int cause = 0; cause < CAUSES_OF_DELAY; cause++) {
            sum_ns += tail->slowest_ns[bin][cause];
            sqlite3_bind_double(insert, 4 + cause,
                                round((double)tail->slowest_ns[bin][cause]) / 1e3);
        }
        ok = sum_ns == 0 || sql_step(database, insert);
    }
    sqlite3_finalize(insert);
    return ok;
}

static bool insert_series(const struct database *database, const struct result *result, int64_t id)
{
    return sql_run(database,
                   "INSERT INTO series SELECT ?, sample.value ->> 0, figure.key, figure.value "
                   "FROM json_each(?) sample, json_each(sample.value -> 1) figure",
                   json_pack("[IO]", (json_int_t)id, result->series));
}

static bool insert_run(const struct database *database, json_t *run, int64_t *id)
{
    json_t *row = json_copy(run);
    for (size_t table = 0; table < COUNT_OF(child_tables); table++)
        json_object_del(row, child_tables[table]);
    bool ok = row ? sql_insert(database, "runs", row) : fail_memory(database->error);
    json_decref(row);
    *id = sqlite3_last_insert_rowid(database->handle);
    return ok;
}

bool study_row_store(const struct database *database, const json_t *study, int64_t *id)
{
    return sql_begin(database) &&
           sql_end(database,
                   sql_run(database,
                           "INSERT OR IGNORE INTO studies (uid, kind, spec) VALUES (?, ?, ?)",
                           json_deep_copy(study)) &&
                       sql_integer(database, "SELECT id FROM studies WHERE uid = ?",
                                   json_pack("[O]", json_array_get(study, 0)), id) &&
                       sweep_views_update(database));
}

static bool store(const struct database *database, json_t *run, const struct result *result)
{
    int64_t id = 0;
    if (!sql_begin(database))
        return false;
    bool ok = sql_integer(database, "SELECT id FROM runs WHERE uid = ?",
                          json_pack("[O?]", json_object_get(run, "uid")), &id);
    if (ok && id == 0)
        ok = insert_run(database, run, &id) && insert_children(database, run, id) &&
             insert_samples(database, result, id) && insert_series(database, result, id) &&
             insert_slowest(database, &result->tail, id) &&
             insert_latencies(database, &result->latency[READ], READ, id) &&
             insert_latencies(database, &result->latency[WRITE], WRITE, id);
    return sql_end(database, ok) &&
           (json_object_set_new(run, "id", json_integer(id)) == 0 || fail_memory(database->error));
}

static void rescue(const struct database *database, json_t *run, const struct result *result,
                   const json_t *study)
{
    struct database spare;
    struct error error = {0};
    char path[PATH_MAX];
    int64_t study_id = 0;
    snprintf(path, sizeof path, "%s.rescued", database->path);
    json_t *copy = json_copy(run);
    bool ok = database_open(&spare, path, DATABASE_WRITE, &error) &&
              (!study || (study_row_store(&spare, study, &study_id) &&
                          json_object_set_new(copy, "study_id", json_integer(study_id)) == 0)) &&
              store(&spare, copy, result);
    database_close(&spare);
    json_decref(copy);
    if (!ok)
        return;
    database->error->kind = ERROR_NONE;
    error_set(database->error, ERROR_RUN,
              "%s stayed locked by another program, so what had finished was kept beside it; add "
              "that with: hiods-sim merge %s --db %s",
              database->path, path, database->path);
}

bool run_store(const struct database *database, json_t *run, const struct result *result,
               const json_t *study)
{
    if (json_object_set_new(run, "build", json_string(database->build)) != 0)
        return fail_memory(database->error);
    if (store(database, run, result))
        return true;
    if (database->wait->has_given_up)
        rescue(database, run, result, study);
    return false;
}

json_t *run_load(const struct database *database, int64_t id)
{
    static const char *const json_columns[] = {"details",  "parameters", "device",      "warnings",
                                               "workload", "config",     "tail_causes", "tail"};
    json_t *rows =
        sql_rows(database, "SELECT * FROM runs WHERE id = ?", json_pack("[I]", (json_int_t)id));
    json_t *run = json_incref(json_array_get(rows, 0));
    json_decref(rows);
    bool ok =
        json_object_set_new(run, "checked", json_boolean(number_at(run, "checked") == 1)) == 0;
    for (size_t at = 0; ok && at < COUNT_OF(json_columns); at++) {
        const char *text = text_at(run, json_columns[at]);
        ok = !text || json_object_set_new(run, json_columns[at], json_loads(text, 0, NULL)) == 0;
    }
    for (size_t table = 0; ok && table < COUNT_OF(child_tables); table++) {
        char sql[96];
        snprintf(sql, sizeof sql, "SELECT * FROM %s WHERE run_id = ? ORDER BY rowid",
                 child_tables[table]);
        rows = sql_rows(database, sql, json_pack("[I]", (json_int_t)id));
        for (size_t at = 0; at < json_array_size(rows); at++)
            json_object_del(json_array_get(rows, at), "run_id");
        ok = json_object_set_new(run, child_tables[table], rows) == 0;
    }
    if (ok)
        return run;
    error_set(database->error, ERROR_RUN, "%s: run %lld is damaged", database->path, (long long)id);
    json_decref(run);
    return NULL;
}
