/* What `size` makes of a census: tables of savings, the settings for dm-vdo, and an answer in
 * words. */
#pragma once

#include "advise/census/census.h"
#include "config/config.h"

/* Fails if there is no data, or too little of it in the sample. */
bool census_is_usable(const struct census *census, struct error *error);

/* Returns an object of tables, each an array of rows, and the "answer". It is NULL on an error. */
json_t *sizing_report(const struct census *census, const struct config *config,
                      struct error *error);

/* Says where the compressed sizes of records rest on less than a sample of them. */
void census_warn_of_sizes(const struct census *census, json_t *warnings);
