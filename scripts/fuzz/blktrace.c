/* blktrace's binary events, through the filter that makes requests of them. Each event is given its
 * magic number and a short payload, so that the fuzzer's effort goes into the other fields. */
#include "scripts/fuzz/fuzz.h"

#include "workload/trace/records.h"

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
    struct error error = {0};
    const char *path = file_of(events, size);
    struct records *records =
        records_open((struct trace_files){&path, 1}, defaults(), &never, &error);
    for (const struct record *record; records && (record = records_next(records, &error));)
        if (record->bytes == 0 && record->direction != FLUSH)
            abort();
    records_close(records);
    free(events);
    return 0;
}
