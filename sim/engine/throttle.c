#include "engine/throttle.h"

#include "base/memory.h"

#include <stdlib.h>

bool throttle_init(struct throttle *throttle, uint32_t limit_blocks, struct error *error)
{
    *throttle = (struct throttle){.limit_blocks = limit_blocks};
    return limit_blocks == 0 ||
           (throttle->writes = memory_alloc(limit_blocks, sizeof *throttle->writes, error));
}

void throttle_release(struct throttle *throttle)
{
    free(throttle->writes);
}

int64_t throttle_admit(struct throttle *throttle, struct plan_io *plan, uint32_t blocks,
                       struct io *request)
{
    assert(blocks > 0 && blocks <= throttle->limit_blocks);
    int64_t room_ns = 0;
    for (throttle->blocks += blocks; throttle->blocks > throttle->limit_blocks; throttle->count--) {
        struct buffered_write *oldest = &throttle->writes[throttle->oldest];
        throttle->oldest = (throttle->oldest + 1) % throttle->limit_blocks;
        throttle->blocks -= oldest->blocks;
        room_ns = max_i64(room_ns, oldest->finish_ns);
        if (oldest->plan) {
            oldest->plan->buffered = NULL;
            oldest->plan->request = request;
            oldest->plan->is_displaced = true;
            io_hold(request);
        }
    }
    struct buffered_write *write =
        &throttle->writes[(throttle->oldest + throttle->count++) % throttle->limit_blocks];
    *write = (struct buffered_write){plan, .blocks = blocks};
    plan->buffered = write;
    return room_ns;
}
