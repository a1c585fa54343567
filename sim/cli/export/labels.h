/* Names and units for a figure's axes, from the keys that they show. */
#pragma once

#include <jansson.h>

/* Returns an object with the metric's `name` and `unit`. Its `keys` has for each swept key a `name`
 * that includes any unit, a `brief` name, and the `dimension` of its values: "time", "size", "rate"
 * or null. `swept` has rows with a `key`. */
json_t *figure_labels(const char *metric, const json_t *swept);
