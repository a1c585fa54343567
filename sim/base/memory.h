/* Allocates small objects, growing arrays and large flat tables. */
#pragma once

#include "base/base.h"
#include "base/error.h"

/* Works as calloc does, but records a failure in `error`. */
void *memory_alloc(size_t count, size_t size, struct error *error);

/* Grows the array at `*items` by doubling until it has room for `needed` items. */
bool array_grow(void *items, size_t *capacity, size_t needed, size_t size, struct error *error);

#define array_reserve(items, capacity, needed, error)                                              \
    ((needed) <= (capacity) ||                                                                     \
     array_grow(&(items), &(capacity), needed, sizeof(__typeof__(*(items))), error))

/* A table is zeroed, page-aligned memory that costs nothing until it is touched. It asks for huge
 * pages, because random probes of a large table otherwise miss the TLB every time. */
void *table_create(size_t bytes, struct error *error);
/* Grows the table without copying it. On failure it returns NULL and leaves the table as it was. */
void *table_grow(void *table, size_t bytes, size_t new_bytes, struct error *error);
/* Does for a table what array_reserve does for an array. The new items are zeroed. */
bool table_double(void *items, size_t *capacity, size_t needed, size_t size, struct error *error);
#define table_reserve(items, capacity, needed, error)                                              \
    ((needed) <= (capacity) || table_double(&(items), &(capacity), needed, sizeof *(items), error))
void table_destroy(void *table, size_t bytes);
