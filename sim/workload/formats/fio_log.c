/* fio's iolog. Version 3 puts a time in microseconds before each line. Version 2 has only waits.
 *
 *     [time_us] file read|write|trim|sync|datasync|wait offset bytes
 *     [time_us] file add|open|close */
#include "workload/formats/format.h"
#include "workload/formats/scan.h"

#include <xxhash.h>

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    /* sync_file_range starts write-back and flushes no device, so like a wait it is no request. */
    static const char *const actions[] = {
        [READ] = "read", [WRITE] = "write", [TRIM] = "trim", [FLUSH] = "sync", "datasync",
        "wait",          "sync_file_range"};
    const char *at = line.text, *end = line.end;
    size_t fields = count_fields(line), action = 0;
    record->time_ns = layout->clock_ns;
    if (fields % 2 == 1 && !scan_decimal(&at, end, MICROSECOND, &record->time_ns))
        return refuse_field(at, end, "a time in microseconds", error);
    struct line file = scan_field(&at, end), word = scan_field(&at, end);
    record->is_request = false;
    if (field_is(word, "add") || field_is(word, "open") || field_is(word, "close") ||
        field_is(word, "unlink") || (field_is(file, "fio") && field_is(word, "version")))
        return true;
    while (action < COUNT_OF(actions) && !field_is(word, actions[action]))
        action++;
    if (action == COUNT_OF(actions))
        return refuse_field(word.text, end, "one of fio's actions", error);
    if (!scan_number(&at, end, &record->offset) || !scan_number(&at, end, &record->bytes) ||
        at < end)
        return refuse_field(at, end, "an offset and a length", error);
    layout->clock_ns += field_is(word, "wait") ? min_u64(record->offset, DAY) * MICROSECOND : 0;
    record->direction = (enum direction)min_u64(action, FLUSH);
    record->is_request = action < FLUSH ? record->bytes > 0 : action <= FLUSH + 1;
    record->volume = XXH3_64bits(file.text, (size_t)(file.end - file.text)) >> 1;
    record->volume_name = file;
    return true;
}

const struct trace_format fio_format = {"fio",
                                        parse,
                                        "nwwnn",
                                        "microseconds file action offset bytes",
                                        .time_unit_ns = MICROSECOND,
                                        .has_one_clock = true};
