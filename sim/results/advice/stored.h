/* Gives the advice of a stored study. */
#pragma once

#include "results/sql.h"

/* Replaces the digest's part `facts`, if it has one, with the `answer` that follows from those
 * rows. */
bool advice_conclude(const char *kind, json_t *digest, struct error *error);
