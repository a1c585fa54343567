#include "engine/write_buffer.h"

#include "base/memory.h"

#include <stdlib.h>

bool write_buffer_init(struct write_buffer *buffer, uint32_t limit_blocks, struct error *error)
{
    *buffer = (struct write_buffer){.limit_blocks = limit_blocks};
    return limit_blocks == 0 ||
           (buffer->writes = memory_alloc(limit_blocks, sizeof *buffer->writes, error));
}

void write_buffer_release(struct write_buffer *buffer)
{
    free(buffer->writes);
}

int64_t write_buffer_admit(struct write_buffer *buffer, struct buffered_plan *plan, uint32_t blocks,
                           struct io *request)
{
    assert(blocks > 0 && blocks <= buffer->limit_blocks);
    int64_t room_ns = 0;
    for (buffer->blocks += blocks; buffer->blocks > buffer->limit_blocks; buffer->count--) {
        struct buffered_write *oldest = &buffer->writes[buffer->oldest];
        buffer->oldest = (buffer->oldest + 1) % buffer->limit_blocks;
        buffer->blocks -= oldest->blocks;
        room_ns = max_i64(room_ns, oldest->finish_ns);
        if (oldest->plan) {
            oldest->plan->write = NULL;
            oldest->plan->plan.request = request;
            io_hold(request);
        }
    }
    struct buffered_write *write =
        &buffer->writes[(buffer->oldest + buffer->count++) % buffer->limit_blocks];
    *write = (struct buffered_write){plan, .blocks = blocks};
    plan->write = write;
    return room_ns;
}
