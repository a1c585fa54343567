/* A suggestion finds the known name that is nearest to a mistyped one, for "did you mean". */
#pragma once

#include <stddef.h>

struct suggestion {
    const char *typed;
    const char *nearest; /* This is NULL until a name has been considered. */
    size_t distance;
};

/* Keeps the name if it is the nearest so far. A dotted name also counts as near if its last part
 * matches but its section does not. */
void suggestion_consider(struct suggestion *suggestion, const char *name);

/* Returns Levenshtein's distance between the starts of two texts, ignoring case. */
size_t edit_distance(const char *a, const char *b);

/* Returns what follows the last dot of a key, or the whole key if it has none. */
const char *key_last_part(const char *name);
