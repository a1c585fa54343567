/* Writes that were acknowledged before their work was done. Only so many blocks may be unfinished,
 * so a write is acknowledged when those that it displaces, oldest first, have finished. */
#pragma once

#include "kernel/io.h"

struct unfinished {
    struct unfinished_write {
        struct io *io; /* This is NULL once its finish is known. */
        int64_t finish_ns;
        uint32_t blocks;
    } * writes;
    uint32_t limit_blocks, blocks, oldest, count;
};

bool unfinished_init(struct unfinished *unfinished, uint32_t limit_blocks, struct error *error);
void unfinished_release(struct unfinished *unfinished);

/* Takes in a write whose work is `io`. Returns the time at which it has room, as far as that is
 * known. For the rest, `request` becomes the parent of the ios that it displaces. */
int64_t unfinished_add(struct unfinished *unfinished, struct io *io, uint32_t blocks,
                       struct io *request);

/* Call this when any io is done that may have been added. */
static inline void unfinished_note_done(struct io *io)
{
    struct unfinished_write *write = io->detail;
    if (write)
        *write = (struct unfinished_write){NULL, io->finish_ns, write->blocks};
    io->detail = NULL;
}
