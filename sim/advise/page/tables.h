/* The tables of `advise`, as text for people. The terminal and the page both show them. */
#pragma once

#include <jansson.h>

/* Each takes what `advise --json` prints, and returns an array of objects with the same keys. */
json_t *advice_options_table(const json_t *advice);
/* Lists the largest places. The table is empty if there is only one. */
json_t *advice_places_table(const json_t *advice, size_t most);
