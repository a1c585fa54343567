/* What `size` makes of a survey: tables of savings, the settings for dm-vdo, and an answer in
 * words. */
#pragma once

#include "study/sizing/survey.h"

/* Returns an object of tables, each an array of rows, and the "answer". It is NULL on an error. */
json_t *sizing_report(const struct survey *survey, const struct config *config,
                      struct error *error);
