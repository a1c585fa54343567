#include "results/sweep_views.h"

#include "config/json_file.h"
#include "config/suggest.h"
#include "results/result.h"

#include <string.h>

json_t *swept_keys(const struct database *database, int64_t study_id)
{
    return sql_rows(database,
                    "SELECT json_extract(axis.value, '$.key') AS key "
                    "FROM studies, json_each(spec, '$.vary') AS axis WHERE studies.id = ?",
                    json_pack("[I]", (json_int_t)study_id));
}

const char *swept_key_brief(const char *key, const json_t *swept)
{
    size_t namesakes = 0;
    for (size_t at = 0; at < json_array_size(swept); at++)
        namesakes += strcmp(key_last_part(text_at(json_array_get(swept, at), "key")),
                            key_last_part(key)) == 0;
    return namesakes > 1 ? key : key_last_part(key);
}

/* Whether every view has a column of this name anyway. */
static bool is_taken(const char *name)
{
    static const char *const names[] = {"id",   "point",  "status", "error",
                                        "seed", "scheme", "label"};
    for (size_t at = 0; at < COUNT_OF(names); at++)
        if (strcmp(name, names[at]) == 0)
            return true;
    return summary_metric(name) != NULL;
}

static void add_key(sqlite3_str *sql, const char *key, const char *name)
{
    if (!is_taken(name))
        sqlite3_str_appendf(sql, "json_extract(parameters, '$.\"%q\"') AS \"%w\", ", key, name);
}

static bool create_view(const struct database *database, int64_t study_id)
{
    json_t *keys = swept_keys(database, study_id);
    if (!keys)
        return false;
    sqlite3_str *sql = sqlite3_str_new(database->handle);
    sqlite3_str_appendf(sql, "CREATE VIEW sweep_%lld AS SELECT id, point, ", (long long)study_id);
    for (size_t at = 0; at < json_array_size(keys); at++) {
        const char *key = text_at(json_array_get(keys, at), "key");
        const char *brief = swept_key_brief(key, keys);
        add_key(sql, key, key);
        if (brief != key)
            add_key(sql, key, brief);
    }
    json_decref(keys);
    sqlite3_str_appendall(sql,
                          "json_extract(config, '$.seed') AS seed, scheme, label, status, error");
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        sqlite3_str_appendf(sql, ", %s", metric->key);
    sqlite3_str_appendf(sql,
                        " FROM runs WHERE study_id = %lld; DROP VIEW IF EXISTS main.sweep;"
                        "CREATE VIEW sweep AS SELECT * FROM sweep_%lld",
                        (long long)study_id, (long long)study_id);
    return sql_built_script(database, sql);
}

bool sweep_views_update(const struct database *database)
{
    json_t *studies =
        sql_rows(database,
                 "SELECT id FROM studies WHERE json_type(spec, '$.vary') = 'array' AND "
                 "'sweep_' || id NOT IN (SELECT name FROM sqlite_master) ORDER BY id",
                 NULL);
    bool ok = studies != NULL;
    for (size_t at = 0; ok && at < json_array_size(studies); at++)
        ok = create_view(database, (int64_t)number_at(json_array_get(studies, at), "id"));
    json_decref(studies);
    return ok;
}
