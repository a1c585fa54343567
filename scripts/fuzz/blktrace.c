/* blktrace's binary events. Each event is given its
 * magic number and a short payload, so that the fuzzer's effort goes into the other fields. */
#include "scripts/fuzz/fuzz.h"

#include "workload/trace/member.h"

#include <linux/blktrace_api.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const atomic_bool never;
    uint8_t *events = malloc(size + 1);
    if (!events)
        abort();
    memcpy(events, data, size);
    struct blk_io_trace event;
    for (size_t at = 0; at + sizeof event <= size; at += sizeof event + event.pdu_len) {
        memcpy(&event, events + at, sizeof event);
        event.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION;
        event.pdu_len %= 32;
        memcpy(events + at, &event, sizeof event);
    }
    static struct member member = {.options = {UNSET, UNSET}};
    struct error error = {0};
    struct container *container = container_open(file_of(events, size), &never, &error);
    for (bool more = container && container_next(container, &error) &&
                     member_begin(&member, container, &error);
         more; more = member_next(&member, &error))
        if (member.record.bytes == 0 && member.record.direction != FLUSH)
            abort();
    container_close(container);
    free(events);
    return 0;
}
