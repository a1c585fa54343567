/* Reads the JSON that `advise` prints. */
#pragma once

#include "tests/support/test.h"

#include "config/json_file.h"

/* A shell function. `noise SIZE SEED` prints bytes that do not compress, and always the same. */
#define SEEDED_NOISE                                                                               \
    "noise() { head -c $1 /dev/zero | openssl enc -aes-128-ctr -K $(printf %%032d $2) -iv "        \
    "$(printf %%032d 0); }; "

/* Mounts a new file system on `m` for the rest of the command. `used` prints what its own count has
 * grown by. */
#define ON(make, options)                                                                          \
    SEEDED_NOISE "truncate -s 300M fs; " make " fs > log; mkdir m; mount -o loop" options          \
                 " fs m; trap 'umount m' EXIT; "                                                   \
                 "used() { sync -f m; echo $(($(df -B1 --output=used m | tail -1) - "              \
                 "${empty:-0})); }; empty=$(used); "
#define ON_XFS ON("mkfs.xfs -q", ",allocsize=4k")

const json_t *option_in(const json_t *advice, const char *name);
double stored_by(const json_t *advice, const char *name);
/* `end` is a key such as "low". */
double bound_of(const json_t *advice, const char *name, const char *end);
/* Returns all the sentences under a key such as "warnings", as one text. */
const char *sentences_in(const json_t *advice, const char *key);
/* Returns the entry of `plan` for a place. */
const json_t *planned_for(const json_t *advice, const char *place);
