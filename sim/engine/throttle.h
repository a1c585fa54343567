/* The write throttle. A scheme may acknowledge writes before their work is done, but its buffer
 * holds only so many blocks. A write is therefore acknowledged when those that it displaces, oldest
 * first, have finished. */
#pragma once

#include "engine/plan_io.h"

struct throttle {
    struct buffered_write {
        struct plan_io *plan; /* This is NULL once its finish is known. */
        int64_t finish_ns;
        uint32_t blocks;
    } * writes;
    uint32_t limit_blocks, blocks, oldest, count;
};

bool throttle_init(struct throttle *throttle, uint32_t limit_blocks, struct error *error);
void throttle_release(struct throttle *throttle);

/* Takes in a write. Returns the time at which it has room, as far as that is known. For the rest,
 * `request` is made to wait for the plans that it displaces. */
int64_t throttle_admit(struct throttle *throttle, struct plan_io *plan, uint32_t blocks,
                       struct io *request);

/* Call this when any plan is done. */
static inline void throttle_note_done(struct plan_io *plan)
{
    struct buffered_write *write = plan->buffered;
    if (write)
        *write = (struct buffered_write){NULL, plan->io.finish_ns, write->blocks};
    plan->buffered = NULL;
}
