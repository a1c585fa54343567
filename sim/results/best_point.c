#include "results/best_point.h"

#include "config/json_file.h"
#include "results/result.h"

#include <string.h>

static bool meets_goal(const json_t *point)
{
    return number_at(point, "goal_met") == 1;
}

size_t points_meeting_goal(const json_t *points)
{
    size_t count = 0;
    for (size_t at = 0; at < json_array_size(points); at++)
        count += meets_goal(json_array_get(points, at));
    return count;
}

/* Returns 1 if `one` is better by the key, -1 if `other` is, and otherwise 0. A cost that does not
 * apply to a point, as unreclaimed space does not without a job, counts as 0. */
static int compare_by(const json_t *one, const json_t *other, const char *key)
{
    enum better better = summary_metric(key) ? summary_metric(key)->better : HIGHER;
    double first = number_at(one, key), second = number_at(other, key);
    first = isnan(first) ? 0 : first;
    second = isnan(second) ? 0 : second;
    return better * ((first > second) - (first < second));
}

static int compare_points(const json_t *one, const json_t *other, const json_t *metrics)
{
    static const char *const of_misses[] = {"goal_met", "shortfall_ops", "latency_p99_us"};
    static const char *const of_all[] = {"saving_merit", "unreclaimed_gib_s", "latency_mean_us"};
    int order = meets_goal(one) - meets_goal(other);
    for (size_t at = 0; !order && at < json_array_size(metrics); at++)
        order = compare_by(one, other, json_string_value(json_array_get(metrics, at)));
    for (size_t at = 0; !order && number_at(one, "goal_met") < 1 && at < COUNT_OF(of_misses); at++)
        order = compare_by(one, other, of_misses[at]);
    for (size_t at = 0; !order && at < COUNT_OF(of_all); at++)
        order = compare_by(one, other, of_all[at]);
    return order;
}

static bool beats_on_all(const json_t *one, const json_t *other, const json_t *keys)
{
    bool is_ever_better = false;
    for (size_t at = 0; at < json_array_size(keys); at++) {
        int order = compare_by(one, other, json_string_value(json_array_get(keys, at)));
        if (order < 0)
            return false;
        is_ever_better |= order > 0;
    }
    return is_ever_better;
}

/* Returns the first of the best points, among those that beat `rival` on all that is shown if there
 * is one. */
static json_t *best_against(const json_t *points, const json_t *metrics, const json_t *shown,
                            const json_t *rival)
{
    json_t *best = NULL;
    for (size_t at = 0; at < json_array_size(points); at++) {
        json_t *point = json_array_get(points, at);
        if ((!rival || beats_on_all(point, rival, shown)) &&
            (!best || compare_points(point, best, metrics) > 0))
            best = point;
    }
    return best;
}

json_t *choose_best_point(const json_t *points, const json_t *metrics, const json_t *shown,
                          size_t *ties)
{
    json_t *best = best_against(points, metrics, shown, NULL), *settings = json_object();
    for (json_t *better; best && (better = best_against(points, metrics, shown, best));)
        best = better;
    for (size_t at = 0; at < json_array_size(points); at++) {
        const json_t *point = json_array_get(points, at);
        if (text_at(point, "setting") && compare_points(point, best, metrics) == 0)
            json_object_set_new(settings, text_at(point, "setting"), json_true());
    }
    *ties = json_object_size(settings) - (json_object_size(settings) > 0);
    json_decref(settings);
    return best;
}
