/* The content of generated blocks is drawn as DEDISbench draws it.
 *
 * Each line "D N" of a distribution stands for N distinct blocks with D duplicates each. A draw
 * picks uniformly among all the copies, with replacement. A draw from the line with no duplicates
 * gives new content. */
#pragma once

#include "kernel/random.h"
#include "kernel/request.h"

#define CONTENT_BUILT_IN "traces/content/%s.dist"

struct content_class {
    uint64_t first_copy, first_block; /* The earlier classes have this many copies and blocks. */
    uint64_t copies_per_block;
};

struct content {
    struct content_class *classes;
    size_t count, capacity;
    uint64_t copies, blocks;
};

/* `name` is a built-in distribution or a path. Release the content even if this fails. */
bool content_load(struct content *content, const char *name, struct error *error);
void content_release(struct content *content);

/* `*fresh` is the caller's counter for new contents. Different callers must start their counters at
 * least 2^48 apart. */
struct fingerprint content_draw(const struct content *content, gsl_rng *stream, uint64_t *fresh);
struct fingerprint content_fresh(uint64_t *fresh);
