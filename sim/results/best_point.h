/* Chooses the point that a sweep names as its best, or as the nearest to the goal.
 *
 * Each point is an object with its means of the summary's keys, and `saving_merit`, which is higher
 * the more it saves on average. Points that meet the goal come first. The user's metrics decide
 * next, in their order. After those, a point that misses the goal is judged by its shortfall and
 * p99, and every point by the space that it saves on average, the space that it leaves unreclaimed,
 * and its mean latency. The winner gives way to any point that beats it on all the keys that are
 * shown. */
#pragma once

#include <jansson.h>

size_t points_meeting_goal(const json_t *points);

/* `metrics` and `shown` are arrays of summary keys. `*ties` is set to how many other settings are
 * as good. Returns NULL if there are no points. */
json_t *choose_best_point(const json_t *points, const json_t *metrics, const json_t *shown,
                          size_t *ties);
