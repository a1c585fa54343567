#include "study/study.h"

#include "results/run_store.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

static bool name_study(struct study *study, const char *kind, const json_t *spec,
                       enum study_start start)
{
    uint64_t parts[2];
    sqlite3_randomness(sizeof parts, parts);
    if (start != STUDY_NEW) {
        json_t *identity = json_pack("[ssO]", study->database.build, kind, spec);
        char *text = json_dumps(identity, JSON_SORT_KEYS | JSON_COMPACT);
        json_decref(identity);
        if (!text)
            return fail_memory(study->database.error);
        XXH128_hash_t hash = XXH3_128bits(text, strlen(text));
        parts[0] = hash.high64;
        parts[1] = hash.low64;
        free(text);
    }
    snprintf(study->uid, sizeof study->uid, "%016" PRIx64 "%016" PRIx64, parts[0], parts[1]);
    int64_t attempts;
    if (!sql_integer(&study->database, "SELECT count(*) FROM studies WHERE substr(uid, 1, 32) = ?",
                     json_pack("[s]", study->uid), &attempts))
        return false;
    attempts += start == STUDY_RERUN;
    if (attempts > 1)
        snprintf(study->uid + 32, sizeof study->uid - 32, ".%" PRId64, attempts);
    return true;
}

bool study_begin(struct study *study, const struct database *database, const char *kind,
                 json_t *spec, enum study_start start)
{
    *study = (struct study){.database = *database, .lock = PTHREAD_MUTEX_INITIALIZER};
    bool ok = (spec || fail_memory(database->error)) && name_study(study, kind, spec, start) &&
              ((study->row = json_pack("[ssO]", study->uid, kind, spec)) ||
               fail_memory(database->error)) &&
              study_row_store(database, study->row, &study->id);
    json_decref(spec);
    return ok;
}

void study_release(struct study *study)
{
    json_decref(study->row);
}

bool study_store(struct study *study, size_t point, const struct result *result,
                 const json_t *parameters, struct error *error)
{
    return result->status == STATUS_INTERRUPTED ||
           study_store_any(study, point, result, parameters, error);
}

bool study_store_any(struct study *study, size_t point, const struct result *result,
                     const json_t *parameters, struct error *error)
{
    json_t *run = result_to_json(result);
    json_t *membership =
        json_pack("{so sI sI sO?}", "uid", json_sprintf("%s/%zu", study->uid, point), "study_id",
                  (json_int_t)study->id, "point", (json_int_t)point, "parameters", parameters);
    bool ok = json_object_update_new(run, membership) == 0 || fail_memory(error);

    pthread_mutex_lock(&study->lock);
    struct database database = study->database;
    database.error = error;
    ok = ok && run_store(&database, run, result, study->row);
    pthread_mutex_unlock(&study->lock);
    json_decref(run);
    return ok;
}
