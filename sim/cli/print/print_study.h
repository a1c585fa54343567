/* A stored study's answer and tables, for the terminal or as --json. */
#pragma once

#include "cli/command.h"

/* The summary keys that --metric names, as a new array; NULL if one is unknown. */
json_t *metric_arguments(const struct arguments *arguments, struct error *error);

bool print_study(const struct arguments *arguments, const struct database *database,
                 int64_t study_id);
/* Draws a figure of the study, or of its first run, beside the database, and says where. Without
 * gnuplot it warns. */
bool draw_study(const struct arguments *arguments, const struct database *database,
                int64_t study_id, const char *name);
