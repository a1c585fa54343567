/* A scheme may acknowledge writes before their work is done, but its buffer holds only so many
 * blocks. A write is therefore acknowledged when those that it displaces, oldest first, have
 * finished. */
#pragma once

#include "engine/engine.h"

struct buffered_plan {
    struct plan_io plan;
    struct buffered_write *write; /* The room that the plan's end frees, or NULL. */
};

struct write_buffer {
    struct buffered_write {
        struct buffered_plan *plan; /* NULL once its finish is known. */
        int64_t finish_ns;
        uint32_t blocks;
    } * writes;
    uint32_t limit_blocks, blocks, oldest, count;
};

bool write_buffer_init(struct write_buffer *buffer, uint32_t limit_blocks, struct error *error);
void write_buffer_release(struct write_buffer *buffer);

/* Takes in a write. Returns the time at which it has room, as far as that is known. For the rest,
 * `request` is made to wait for the plans that it displaces. */
int64_t write_buffer_admit(struct write_buffer *buffer, struct buffered_plan *plan, uint32_t blocks,
                           struct io *request);

/* Call this when any plan is done. */
static inline void write_buffer_note_done(struct buffered_plan *plan)
{
    struct buffered_write *write = plan->write;
    if (write)
        *write = (struct buffered_write){NULL, plan->plan.io.finish_ns, write->blocks};
    plan->write = NULL;
}
