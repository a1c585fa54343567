/* Gives the advice of a stored study. */
#pragma once

#include "results/conclusions/conclusions.h"
#include "results/sql.h"

/* Replaces the digest's part `facts`, if it has one, with the `answer` that follows from those
 * rows. */
bool add_conclusions(const char *kind, json_t *digest, struct error *error);

/* Reads a run's `tail`. */
struct slowness slowness_of(const json_t *run, const json_t *tail);

/* Reads the facts of `explain`, into which the result points. The caller frees its `changes`. */
struct explanation explanation_of(const json_t *facts, struct error *error);
