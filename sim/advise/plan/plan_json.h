/* A plan as JSON: for each place, for each rule, and what to buy. */
#pragma once

#include "advise/advise.h"

/* Returns an object with the keys `plan`, `rules`, `plan_total`, `purchase` and `drives`. */
json_t *plan_to_json(const struct decision *decision, struct error *error);

/* Returns the commands for an option, of which there are none if the system cannot be so large. */
json_t *commands_for(const struct holding *holding, const struct cost *high, double factor,
                     const char *dataset);
json_t *whole_or_null(double number);
