/* Gives the advice of a stored study. */
#pragma once

#include "results/conclusions/conclusions.h"
#include "results/sql.h"

/* Replaces the digest's part `facts`, if it has one, with the `answer` that follows from those
 * rows. */
bool add_conclusions(const char *kind, json_t *digest, struct error *error);

/* Reads a run's `tail_causes` and `tail`, into which the result points. */
struct slowness slowness_of(const json_t *causes, const json_t *tail);
