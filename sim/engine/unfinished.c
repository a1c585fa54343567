#include "engine/unfinished.h"

#include "base/memory.h"

#include <stdlib.h>

bool unfinished_init(struct unfinished *unfinished, uint32_t limit_blocks, struct error *error)
{
    *unfinished = (struct unfinished){.limit_blocks = limit_blocks};
    return limit_blocks == 0 ||
           (unfinished->writes = memory_alloc(limit_blocks, sizeof *unfinished->writes, error));
}

void unfinished_release(struct unfinished *unfinished)
{
    free(unfinished->writes);
}

int64_t unfinished_add(struct unfinished *unfinished, struct io *io, uint32_t blocks,
                       struct io *request)
{
    assert(blocks > 0 && blocks <= unfinished->limit_blocks);
    int64_t room_ns = 0;
    for (unfinished->blocks += blocks; unfinished->blocks > unfinished->limit_blocks;
         unfinished->count--) {
        struct unfinished_write *oldest = &unfinished->writes[unfinished->oldest];
        unfinished->oldest = (unfinished->oldest + 1) % unfinished->limit_blocks;
        unfinished->blocks -= oldest->blocks;
        room_ns = max_i64(room_ns, oldest->finish_ns);
        if (oldest->io) {
            oldest->io->detail = NULL;
            oldest->io->parent = request;
            io_hold(request);
        }
    }
    struct unfinished_write *write =
        &unfinished->writes[(unfinished->oldest + unfinished->count++) % unfinished->limit_blocks];
    *write = (struct unfinished_write){io, .blocks = blocks};
    io->detail = write;
    return room_ns;
}
