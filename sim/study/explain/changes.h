/* The changes to a config that `explain` tries. Each is an object with a `kind`, a `change` in
 * words, and `settings`, an object from keys to text. Changes that cannot affect the config's run
 * are left out. */
#pragma once

#include "config/config.h"
#include "kernel/account.h"

/* Adds each "part" of the machine, made twice as fast. It may have `fitted_keys`. */
void add_faster_parts(json_t *changes, const struct config *config);

/* Adds the "removal" of the origin's mechanism, if it can be taken away. It has the `origin`'s key.
 */
void add_removal(json_t *changes, const struct config *config, enum origin origin);

/* Adds each "remedy" that a user could apply. It may have a sentence on its `cost`, and `is_risky`
 * if that is a risk to the data. */
void add_remedies(json_t *changes, const struct config *config);
