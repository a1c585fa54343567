/* A flash translation layer, with greedy garbage collection.
 *
 * Writes are appended to an open erase block. When no erased one is left, the block with the fewest
 * valid pages has those copied and is erased. To stay cheap, a large drive is simulated through an
 * even sample of its addresses, in a flash that is smaller by the same factor. */
#pragma once

#include "base/error.h"
#include "kernel/random.h"

struct ftl;

struct ftl_shape {
    uint64_t logical_pages, pages_per_block;
    double over_provisioning; /* The flash is larger than the logical space by this share. */
};

struct ftl *ftl_create(struct ftl_shape shape, struct error *error);
void ftl_destroy(struct ftl *ftl);

/* Writes every address in order. With `random`, it then overwrites at random until the state is
 * steady. */
void ftl_precondition(struct ftl *ftl, gsl_rng *random);
/* Returns how many pages garbage collection had to copy, for the whole drive. */
uint64_t ftl_write(struct ftl *ftl, uint64_t location, uint32_t pages);
void ftl_trim(struct ftl *ftl, uint64_t location);
