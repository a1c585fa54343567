/* These functions run gnuplot directly, without a shell. */
#pragma once

#include "base/error.h"

#include <stdio.h>

/* Fails, saying how to install it, if gnuplot is not on the PATH. */
bool gnuplot_find(struct error *error);

/* Runs the script in the folder. The picture, which is its standard output, goes to `out`. */
bool gnuplot_run(const char *folder, const char *script_path, FILE *out, struct error *error);

/* Writes any text as a quoted string in which gnuplot substitutes nothing. */
void gnuplot_quote(FILE *out, const char *text);
