/* The tables of `advise`, as text for people. The terminal and the page both show them. */
#pragma once

#include "advise/user_units.h"

#include <jansson.h>

struct table_room {
    size_t places, places_of_a_rule, name_bytes;
};

/* Each takes what `advise --json` prints, and returns an array of objects with the same keys. */
json_t *advice_options_table(const json_t *advice);
/* Lists the largest places. The table is empty if there is only one. */
json_t *advice_places_table(const json_t *advice, struct table_room room);
/* Lists the plan's rules. The table is empty if there is only one. */
json_t *advice_rules_table(const json_t *advice, struct table_room room);
/* Sets today's way against the plan. */
json_t *advice_comparison_table(const json_t *advice);

struct user_units units_of(const json_t *advice);
/* Returns the plan's commands, in the order in which to run them. */
json_t *advice_plan_commands(const json_t *advice);
