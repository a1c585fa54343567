/* HIODS's steps, of which volume_twin.c builds its own write path and job. They are called hybrid,
 * as in its title, because names that begin with hiods_ are the public interface's. */
#pragma once

#include "dedup/scheme.h"

bool hybrid_write(struct scheme *scheme, const struct request *request, struct error *error);

/* hybrid_write begins, writes each block until one does not fit on the device, and ends. */
bool hybrid_begin_write(struct scheme *scheme, const struct request *request);
bool hybrid_write_block(struct scheme *scheme, const struct request *request, uint32_t offset);
bool hybrid_end_write(struct scheme *scheme, bool fits, struct error *error);

/* A background step first takes the oldest dirty block, and looks its content up. */
struct candidate {
    struct mapping dirty;
    block_id original; /* NO_BLOCK if the content is new. */
};

struct candidate hybrid_take_candidate(struct scheme *scheme);
/* The step then shares the original, or puts the dirty block in the Index. */
void hybrid_settle(struct scheme *scheme, const struct candidate *candidate);
