#include "study/flat/flat.h"

#include "config/json_file.h"
#include "files/embedded.h"
#include "study/flat/probe.h"

#include <string.h>

/* The search ends after PATIENT_ROUNDS that gain nothing, once the keys have been seen to act at
 * all. */
enum { MOST_ROUNDS = 40, PATIENT_ROUNDS = 5 };

struct attempt {
    json_t *settings; /* From keys to text. */
    struct proof proofs[MOST_AXES];
    unsigned score; /* The sum of the proofs' effects. */
};

struct search {
    struct prober prober;
    size_t idle_count;
    enum effect seen[MOST_AXES]; /* The effect of each idle key in the study's own runs. */
    bool has_only_pid_keys;
    const struct obstacle *obstacles; /* The list that is being searched. */
    /* Each obstacle that was met, in order: its `reason`, a `text`, the `keys` that were set
     * against it, whether the study had it `as_given`, and whether it `is_certain` to be a reason.
     */
    json_t *met;
};

static const struct axis *axis_named(const struct axes *axes, const char *key)
{
    for (const struct axis *axis = axes->all; axis < axes->all + axes->count; axis++)
        if (strcmp(axis->key, key) == 0)
            return axis;
    return NULL;
}

static bool is_blocked(const struct observed *run)
{
    for (const struct obstacle *obstacle = obstacles; obstacle->name; obstacle++)
        if (obstacle->is_total && obstacle->is_in(run, "controller.pid.kp", &(struct prose){0}))
            return true;
    return false;
}

/* Takes over the settings. The keys are not run where the PID is known to do nothing. */
static struct attempt try_settings(struct search *search, json_t *settings)
{
    const struct observed *runs[MOST_BASES];
    struct attempt attempt = {.settings = settings};
    bool is_hopeless = search->has_only_pid_keys;
    for (size_t at = probe_bases(&search->prober, settings, runs); at-- > 0;)
        is_hopeless &= is_blocked(runs[at]);
    if (!is_hopeless)
        probe_keys(&search->prober, settings, attempt.proofs);
    for (size_t at = 0; at < MOST_AXES; at++)
        attempt.score += attempt.proofs[at].effect;
    return attempt;
}

/* Keeps only the steps that change something, and that the study's axes would not undo. */
static void drop_vain_steps(const struct search *search, const struct observed *run, json_t *steps)
{
    const char *key;
    json_t *text;
    void *next;
    json_object_foreach_safe (steps, next, key, text) {
        struct quantity_text room;
        if (axis_named(search->prober.study->axes, key) ||
            strcmp(option_text(config_value(run->config, key), &room), json_string_value(text)) ==
                0)
            json_object_del(steps, key);
    }
}

static void note_obstacle(struct search *search, const struct obstacle *obstacle,
                          const struct prose *clause, json_t *steps, bool is_as_given)
{
    const char *name = obstacle->name;
    bool is_certain =
        is_as_given && (obstacle->is_total || obstacle->is_certain || json_object_size(steps) == 0);
    for (size_t at = 0; at < json_array_size(search->met); at++) {
        json_t *earlier = json_array_get(search->met, at);
        if (strcmp(text_at(earlier, "reason"), name) == 0 &&
            (strcmp(name, "unused") != 0 || strcmp(text_at(earlier, "text"), clause->text) == 0)) {
            json_object_update(json_object_get(earlier, "keys"), steps);
            return;
        }
    }
    json_array_append_new(search->met, json_pack("{ss ss so sb sb}", "reason", name, "text",
                                                 clause->text, "keys", json_copy(steps), "as_given",
                                                 is_as_given, "is_certain", is_certain));
}

/* Adds the steps against the obstacle, if one of the runs has it in the way of this key. */
static void look_for(struct search *search, const struct obstacle *obstacle, const char *key,
                     const json_t *settings, json_t *steps)
{
    const struct observed *runs[MOST_BASES], *first = NULL;
    size_t count = probe_bases(&search->prober, settings, runs), found = 0;
    for (size_t at = count; at-- > 0;) {
        if (obstacle->is_in(runs[at], key, &(struct prose){0})) {
            first = runs[at];
            found++;
        }
    }
    if (!first)
        return;
    struct prose clause = {0};
    json_t *own = json_object();
    say(&clause, "%s", found < count ? "at some points, " : "");
    if (obstacle->later_clause && json_object_size(settings) > 0)
        say(&clause, "%s", obstacle->later_clause);
    else
        obstacle->is_in(first, key, &clause);
    if (obstacle->remove)
        obstacle->remove(first, key, own);
    drop_vain_steps(search, first, own);
    note_obstacle(search, obstacle, &clause, own,
                  json_object_size(settings) == 0 && !obstacle->is_last_resort);
    json_object_update_missing(steps, own);
    json_decref(own);
}

/* Returns the attempt's settings with a step against each obstacle, or NULL if no step is left. */
static json_t *next_settings(struct search *search, const struct attempt *attempt)
{
    const struct axes *axes = search->prober.study->axes;
    json_t *steps = json_object();
    for (const struct obstacle *obstacle = search->obstacles;
         obstacle->name && !(obstacle->is_last_resort && json_object_size(steps) > 0); obstacle++)
        for (size_t at = 0; at < axes->count; at++)
            if (search->prober.is_idle[at] && attempt->proofs[at].effect != EFFECT_CLEAR &&
                key_is_among(axes->all[at].key, obstacle->keys))
                look_for(search, obstacle, axes->all[at].key, attempt->settings, steps);
    json_t *settings = json_object_size(steps) > 0 ? json_copy(attempt->settings) : NULL;
    json_object_update(settings, steps);
    json_decref(steps);
    return settings;
}

/* Keeps the better of two attempts in `*best`, and releases the other's settings. */
static bool keep_if_it_scores(struct attempt *best, struct attempt other, unsigned least_score)
{
    bool is_better = other.score >= least_score;
    json_decref(is_better ? best->settings : other.settings);
    *best = is_better ? other : *best;
    return is_better;
}

/* A tuning's own runs may differ in one key alone only where that key happens not to matter.
 * Returns the idle keys that prove to have a greater effect elsewhere on their axes, which are then
 * idle no more. */
static json_t *acquit_keys(struct search *search)
{
    const struct flat_study *study = search->prober.study;
    json_t *keys = json_array();
    struct attempt given = try_settings(search, json_object());
    for (size_t at = 0; at < study->axes->count; at++) {
        if (given.proofs[at].effect <= search->seen[at])
            continue;
        json_array_append_new(keys, json_string(study->axes->all[at].key));
        search->prober.is_idle[at] = false;
        search->idle_count--;
    }
    json_decref(given.settings);
    return keys;
}

static struct attempt search_among(struct search *search, const struct obstacle *list)
{
    search->obstacles = list;
    search->met = json_array();
    struct attempt latest = try_settings(search, json_object()), best = latest;
    json_incref(best.settings);
    for (size_t round = 0, patience = PATIENT_ROUNDS;
         round < MOST_ROUNDS && patience > 0 && best.score < EFFECT_CLEAR * search->idle_count &&
         !search->prober.error->kind;
         round++) {
        json_t *settings = next_settings(search, &latest);
        if (!settings)
            break;
        json_decref(latest.settings);
        latest = try_settings(search, json_incref(settings));
        patience = keep_if_it_scores(&best, latest, best.score + 1) ? PATIENT_ROUNDS
                                                                    : patience - (latest.score > 0);
    }
    json_decref(latest.settings);
    return best;
}

static struct attempt find_remedy(struct search *search)
{
    struct attempt best = search_among(search, obstacles);
    if (json_object_size(best.settings) > 0 || best.score == EFFECT_CLEAR * search->idle_count)
        return best;
    json_t *first_met = search->met;
    bool is_better =
        keep_if_it_scores(&best, search_among(search, obstacles_of_job), best.score + 1);
    json_decref(is_better ? first_met : search->met);
    search->met = is_better ? search->met : first_met;
    return best;
}

/* Dropping one setting can free another, so this goes round until none can be dropped. */
static void drop_needless_settings(struct search *search, struct attempt *best)
{
    for (bool has_dropped = true; has_dropped && !search->prober.error->kind;) {
        json_t *all = json_copy(best->settings), *text;
        const char *key;
        has_dropped = false;
        json_object_foreach (all, key, text) {
            json_t *fewer = json_copy(best->settings);
            json_object_del(fewer, key);
            has_dropped |= keep_if_it_scores(best, try_settings(search, fewer), best->score);
        }
        json_decref(all);
    }
}

/* An obstacle is a reason if it is certain, or if the remedy cannot do without a setting against
 * it. */
static json_t *reasons_of(const struct search *search, const json_t *remedy)
{
    json_t *reasons = json_array(), *covered = json_object(), *text;
    for (size_t at = 0; at < json_array_size(search->met); at++) {
        json_t *obstacle = json_array_get(search->met, at),
               *keys = json_object_get(obstacle, "keys");
        bool counts = json_is_true(json_object_get(obstacle, "is_certain"));
        const char *key;
        json_object_foreach (keys, key, text)
            counts |= json_object_get(remedy, key) && !json_object_get(covered, key);
        json_object_update(covered, keys);
        json_object_del(obstacle, "keys");
        json_object_del(obstacle, "is_certain");
        if (counts)
            json_array_append(reasons, obstacle);
    }
    json_decref(covered);
    return reasons;
}

static json_t *findings_of(const struct search *search, const struct attempt *best)
{
    static const char *const effects[] = {"none", "little", "clear"};
    const struct axes *axes = search->prober.study->axes;
    json_t *remedy = json_array(), *proofs = json_array(), *text;
    const char *key;
    json_object_foreach (best->settings, key, text)
        json_append_format(remedy, "%s=%s", key, json_string_value(text));
    for (size_t at = 0; json_array_size(remedy) > 0 && at < axes->count; at++) {
        const struct proof *proof = &best->proofs[at];
        if (search->prober.is_idle[at])
            json_array_append_new(
                proofs,
                json_pack("{ss ss ss? so so}", "key", axes->all[at].key, "effect",
                          effects[proof->effect], "metric",
                          proof->metric ? proof->metric->key : NULL, "at_first",
                          json_number_or_null(proof->metric ? proof->figures[0] : NAN), "at_last",
                          json_number_or_null(proof->metric ? proof->figures[1] : NAN)));
    }
    return json_pack("{so so so}", "reasons", reasons_of(search, best->settings), "remedy", remedy,
                     "under_remedy", proofs);
}

/* The trace is no key of the config, so nothing is tried for it. */
static bool find_idle_axes(struct search *search, const struct database *database)
{
    const struct flat_study *study = search->prober.study;
    json_t *rows = sql_rows(database, embedded_text("sim/results/digests/flat_keys.sql"),
                            json_pack("[I]", (json_int_t)study->id));
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const struct axis *axis = axis_named(study->axes, text_at(json_array_get(rows, at), "key"));
        if (!axis || axis == axes_traces(study->axes))
            continue;
        search->prober.is_idle[axis - study->axes->all] = true;
        search->seen[axis - study->axes->all] =
            number_at(json_array_get(rows, at), "has_little") > 0 ? EFFECT_FAINT : EFFECT_NONE;
        search->idle_count++;
        search->has_only_pid_keys &=
            key_is_among(axis->key, (const char *const[]){"controller.pid.*", NULL});
    }
    json_decref(rows);
    return !database->error->kind;
}

bool flat_study_explain(const struct flat_study *study, const struct database *database,
                        const struct pool_control *control)
{
    struct search search = {{.study = study, .control = control, .error = database->error},
                            .has_only_pid_keys = true};
    int64_t is_known;
    if (!sql_integer(database, "SELECT spec -> 'flat' IS NOT NULL FROM studies WHERE id = ?",
                     json_pack("[I]", (json_int_t)study->id), &is_known) ||
        is_known || !find_idle_axes(&search, database) || search.idle_count == 0)
        return !database->error->kind;

    json_t *acquitted = acquit_keys(&search);
    struct attempt best = find_remedy(&search);
    drop_needless_settings(&search, &best);
    json_t *findings = findings_of(&search, &best);
    json_object_set_new(findings, "acquitted", acquitted);
    char *text = json_dumps(findings, JSON_STYLE);
    bool ok = !database->error->kind && (text || fail_memory(database->error)) &&
              sql_run(database,
                      "UPDATE studies SET spec = json_set(spec, '$.flat', json(?)) WHERE id = ?",
                      json_pack("[sI]", text, (json_int_t)study->id));
    free(text);
    json_decref(findings);
    json_decref(best.settings);
    json_decref(search.met);
    prober_release(&search.prober);
    return ok;
}
