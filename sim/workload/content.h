/* The content of generated blocks, drawn as DEDISbench draws it.
 *
 * A distribution has lines "D N": N distinct blocks with D duplicates each. A draw picks one of
 * all the copies, with replacement. A draw from the line with no duplicates is new content. */
#pragma once

#include "kernel/random.h"
#include "kernel/request.h"

#define CONTENT_BUILT_IN "traces/content/%s.dist"

struct content_class {
    uint64_t first_copy, first_block; /* how many of each the classes before it have */
    uint64_t copies_per_block;
};

struct content {
    struct content_class *classes;
    size_t count, capacity;
    uint64_t copies, blocks;
};

/* `name` is a built-in profile or a path. Release the content even if this fails. */
bool content_load(struct content *content, const char *name, struct error *error);
void content_release(struct content *content);

/* `*fresh` numbers the caller's new contents. Callers must start at least 2^48 apart. */
struct fingerprint content_draw(const struct content *content, gsl_rng *stream, uint64_t *fresh);
struct fingerprint content_fresh(uint64_t *fresh);
