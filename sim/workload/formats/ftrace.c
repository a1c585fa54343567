/* The block layer's tracepoints, as ftrace, `trace-cmd report` and `perf script` print them:
 *
 *     task-pid [cpu] flags time_s: block_rq_issue:
 *         major,minor rwbs bytes (command) sector + sectors [process]
 *
 * What comes before the time differs among them, so a line is read outwards from the event's name.
 * Other events, and perf's stack traces, are passed over. */
#include "workload/formats/block_event.h"
#include "workload/formats/scan.h"

#include <ctype.h>
#include <xxhash.h>

/* Finds the first field that is a time with a fraction and a colon, and moves past it. */
static bool find_time(const char **at, const char *end, uint64_t *time_ns)
{
    while (*at < end) {
        struct line field = scan_field(at, end);
        if (field.end > field.text && *--field.end == ':' &&
            memchr(field.text, '.', (size_t)(field.end - field.text)) &&
            scan_decimal(&field.text, field.end, SECOND, time_ns))
            return true;
    }
    return false;
}

/* A frame is an address, a symbol, and a file in brackets. ftrace's own begin with "=>". */
static bool is_stack_frame(struct line line)
{
    struct line first = scan_field(&line.text, line.end);
    return field_is(first, "=>") || (isxdigit((unsigned char)*first.text) && line.end[-1] == ')');
}

/* ftrace, trace-cmd and perf each have their own words for a buffer that overflowed. */
static bool check_for_loss(struct line line, struct error *error)
{
    static const char *const signs[] = {"[LOST ", " buffer started ####", "EVENTS DROPPED]",
                                        "PERF_RECORD_LOST"};
    for (size_t at = 0; at < COUNT_OF(signs); at++)
        if (memmem(line.text, (size_t)(line.end - line.text), signs[at], strlen(signs[at])))
            return fail_input(error,
                              "the tracer lost events here, so record again with a larger buffer");
    return true;
}

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    const char *at = line.text, *end = line.end;
    record->is_request = false;
    if (line.text >= line.end)
        return true;
    if (!find_time(&at, end, &record->time_ns))
        return check_for_loss(line, error) &&
               (is_stack_frame(line) ||
                fail_input(error, "the line has no time such as \"12.345678:\""));
    struct line event = scan_field(&at, end);
    if (isdigit((unsigned char)*event.text)) /* perf may print the sample's period first. */
        event = scan_field(&at, end);
    event.text += strncmp(event.text, "block:", 6) == 0 ? 6 : 0;
    if (field_is(event, "block_rq_issue:"))
        record->event = ISSUED;
    else if (field_is(event, "block_bio_queue:"))
        record->event = QUEUED;
    else if (field_is(event, "block_rq_requeue:"))
        record->event = REQUEUED;
    else if (field_is(event, "block_rq_complete:") || field_is(event, "block_bio_complete:"))
        record->event = COMPLETED;
    else
        return check_for_loss(event, error);

    struct line device = scan_field(&at, end), rwbs = scan_field(&at, end);
    if (!device_read(device, record))
        return refuse_field(device.text, end, "a device as major,minor", error);
    const char *command_end =
        record->event == QUEUED || at >= end ? NULL : memchr(at, ')', (size_t)(end - at));
    at = command_end ? skip_blanks(command_end + 1) : at;
    if (record->event == COMPLETED) {
        completion_read(rwbs, at, end, record);
        return true;
    }
    if (!rwbs_read(rwbs, record))
        return refuse_field(rwbs.text, end, "an operation such as R or WS", error);
    if (!extent_read(at, end, layout, record, error))
        return false;
    struct line name = record->process_name;
    record->process = name.text ? XXH3_64bits(name.text, (size_t)(name.end - name.text)) : 0;
    return true;
}

const struct trace_format ftrace_format = {
    "ftrace",
    parse,
    "wwwwwnwnwnwnw",
    "task [cpu] seconds: block_rq_issue: major,minor rwbs bytes () sector + sectors [process]",
    .time_unit_ns = SECOND,
    .has_events = true,
    .check_remark = check_for_loss};
