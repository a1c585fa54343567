/* Draws a subject's figures into a folder, for `plot` and `sweep --plot`. */
#pragma once

#include "cli/setup/subject.h"

/* `look` gives the format, folder, title, inputs and whether to keep the scripts. With a `figure`,
 * only that one is drawn. A figure of a metric is drawn for each --metric. The pictures' paths are
 * added to `paths`. */
bool plot_subject(const struct arguments *arguments, const struct database *database,
                  struct subject subject, struct figure_request look, json_t *paths);

/* Draws a study's figures beside the database, and prints their paths. */
bool plot_sweep(const struct arguments *arguments, const struct database *database,
                int64_t study_id, enum figure_format format);
