/* "Did you mean": finds the known name nearest to a mistyped one. */
#pragma once

#include <stddef.h>

struct suggestion {
    const char *typed;
    const char *nearest; /* NULL until a name has been considered */
    size_t distance;
};

/* For dotted names, a right last part under the wrong parent also counts as near. */
void suggestion_consider(struct suggestion *suggestion, const char *name);
