#include "results/digest.h"

#include "config/json_file.h"
#include "config/units.h"
#include "files/embedded.h"
#include "results/conclusions/stored.h"
#include "results/sweep_digest.h"

#include <string.h>

/* A column named `parameters` holds a JSON object, and is spread into a column for each key. */
static json_t *spread_parameters(json_t *row)
{
    json_t *spread = json_object(), *value;
    const char *key;
    json_object_foreach (row, key, value) {
        if (strcmp(key, "parameters") == 0 && json_is_string(value))
            json_object_update_new(spread, json_loads(json_string_value(value), 0, NULL));
        else
            json_object_set(spread, key, value);
    }
    return spread;
}

static bool column_is_empty(const json_t *rows, const char *column, size_t length)
{
    for (size_t at = 0; at < json_array_size(rows); at++)
        if (!json_is_null(json_object_getn(json_array_get(rows, at), column, length)))
            return false;
    return true;
}

static json_t *pick_columns(const json_t *rows, size_t at, const char *list)
{
    json_t *picked = json_object();
    while (*(list += strspn(list, " ")) != '\n') {
        size_t length = strcspn(list, "?: \n"), whole = strcspn(list, " \n");
        const char *colon = memchr(list, ':', whole);
        if (list[length] != '?' || !column_is_empty(rows, list, length))
            json_object_setn(picked, colon ? colon + 1 : list,
                             colon ? (size_t)(list + whole - colon - 1) : length,
                             json_object_getn(json_array_get(rows, at), list, length));
        list += whole;
    }
    return picked;
}

/* sim/results/digests/KIND.sql has a query for each part, after a line "-- part: NAME". A part
 * whose rows have the one column `value` is that value. Queries get the study's id as ?1. A next
 * line "-- shown: A B:HEADING" picks and names the columns that people see, where JSON has all.
 * A column with a question mark after its name is left out if it is null in every row.
 * A next line "-- hidden: REASON" keeps the whole part for JSON alone.
 * The part `facts` is not shown. The advice is drawn from it. */
static bool add_parts(const struct database *database, int64_t study_id, const char *script,
                      bool for_people, json_t *digest)
{
    static const char marker[] = "-- part: ", shown_marker[] = "\n-- shown: ",
                      hidden_marker[] = "\n-- hidden: ";
    for (const char *part = script; part && (part = strstr(part, marker)); part++) {
        const char *name = part + strlen(marker), *shown = strchr(name, '\n');
        if (for_people && strncmp(shown, hidden_marker, strlen(hidden_marker)) == 0)
            continue;
        json_t *found = sql_rows(database, part, json_pack("[I]", (json_int_t)study_id));
        if (!found)
            return false;
        json_t *rows = json_array();
        for (size_t at = 0; at < json_array_size(found); at++)
            json_array_append_new(
                rows, for_people && strncmp(shown, shown_marker, strlen(shown_marker)) == 0
                          ? pick_columns(found, at, shown + strlen(shown_marker))
                          : spread_parameters(json_array_get(found, at)));
        json_decref(found);
        json_t *first = json_array_get(rows, 0);
        json_t *value = json_object_size(first) == 1 ? json_object_get(first, "value") : NULL;
        json_object_setn(digest, name, strcspn(name, "\n"), value ? value : rows);
        json_decref(rows);
    }
    return true;
}

/* The facts are the first part of a script. */
json_t *study_facts(const struct database *database, int64_t study_id, const char *kind)
{
    return sql_rows(database, embedded_text("sim/results/digests/%s.sql", kind),
                    json_pack("[I]", (json_int_t)study_id));
}

json_t *study_digest(const struct database *database, int64_t study_id, const json_t *metrics,
                     bool for_people)
{
    json_t *rows = sql_rows(database, "SELECT id AS study_id, kind FROM studies WHERE id = ?",
                            json_pack("[I]", (json_int_t)study_id));
    json_t *digest = json_incref(json_array_get(rows, 0));
    json_decref(rows);
    const char *kind = text_at(digest, "kind");
    bool ok =
        kind &&
        add_parts(database, study_id, embedded_text("sim/results/digests/%s.sql", kind), for_people,
                  digest) &&
        (strcmp(kind, "sweep") != 0 || digest_add_points(database, study_id, metrics, digest)) &&
        ((strcmp(kind, "sweep") != 0 && strcmp(kind, "tune") != 0) ||
         digest_add_flatness(database, study_id, for_people, digest)) &&
        add_conclusions(kind, digest, database->error);
    if (ok)
        return digest;
    json_decref(digest);
    return NULL;
}

json_t *run_answer(const json_t *run)
{
    if (strcmp(text_at(run, "status"), "done") != 0)
        return json_sprintf("The run did not finish: %s.", text_at(run, "error"));
    double met = number_at(run, "goal_met"), logical = number_at(run, "logical_blocks");
    const char *reason = text_at(run, "missed_because");
    struct slowness slowness = slowness_of(run, json_object_get(run, "tail"));
    struct prose why = {0};
    say_drain(&why, number_at(run, "drain_saved_gib") * GIB,
              number_at(run, "space_saved_gib") * GIB);
    if (text_at(run, "goal"))
        say(&why, " The goal is to %s.", text_at(run, "goal"));
    if (slowness.origin_count > 0)
        say(&why, " %s %s", slowness_causes(&slowness).text, slowness_episode(&slowness).text);
    return json_sprintf(
        "%s %s%s%s%s, and saves %.1f%% of the space in the end, with a mean latency of %s.%s%s",
        text_at(run, "scheme"),
        isnan(met) ? "had no goal"
        : met != 0 ? "meets the goal"
                   : "does not meet the goal",
        reason ? " (" : "", reason ? reason : "", reason ? ")" : "",
        logical > 0 ? 100 * (1 - number_at(run, "physical_blocks") / logical) : 0,
        quantity_rounded(1e3 * number_at(run, "latency_mean_us"), DIMENSION_TIME).text,
        *why.text && *why.text != ' ' ? " " : "", why.text);
}
