/* Reads the JSON that `advise` prints. */
#pragma once

#include "tests/support/test.h"

#include "config/json_file.h"

/* A shell function. `noise SIZE SEED` prints bytes that do not compress, and always the same. */
#define SEEDED_NOISE                                                                               \
    "noise() { head -c $1 /dev/zero | openssl enc -aes-128-ctr -K $(printf %%032d $2) -iv "        \
    "$(printf %%032d 0); }; "

const json_t *option_in(const json_t *advice, const char *name);
double stored_by(const json_t *advice, const char *name);
/* `end` is a key such as "low". */
double bound_of(const json_t *advice, const char *name, const char *end);
/* Returns all the sentences under a key such as "warnings", as one text. */
const char *sentences_in(const json_t *advice, const char *key);
