/* The page of `advise`, which is self-contained. Its first sheet is for whoever pays, and its
 * second has the details. */
#pragma once

#include "base/error.h"

#include <jansson.h>
#include <stdio.h>

/* `advice` is what `advise --json` prints. Without gnuplot, the page says that its figure is
 * missing. */
bool advice_page_write(FILE *out, const json_t *advice, struct error *error);
