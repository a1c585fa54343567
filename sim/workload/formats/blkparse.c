/* blkparse's default text. The events that queue (Q), issue (D), requeue (R) and complete (C) are
 * read:
 *
 *     major,minor cpu sequence time_s pid event rwbs sector + sectors [process] */
#include "workload/formats/block_event.h"
#include "workload/formats/scan.h"

#include <ctype.h>

/* Its summaries have lines such as "Reads Queued: 5", and are headed by "CPU0 (8,0):" or by a
 * process's name and id, such as "jbd2/sda1-8 (211)". */
static bool is_summary(struct line line)
{
    while (line.end > line.text && is_blank(line.end[-1]))
        line.end--;
    return (line.end > line.text && line.end[-1] == ')' &&
            memchr(line.text, '(', (size_t)(line.end - line.text))) ||
           (isalpha((unsigned char)*line.text) &&
            (memchr(line.text, ':', (size_t)(line.end - line.text)) ||
             field_is(scan_field(&line.text, line.end), "Input")));
}

/* An event from just before the trace's start has a negative time. blkparse prints that as
 * unsigned, with the seconds in 64 bits or cut to 32. This gives both forms the 64-bit value,
 * which part_reader.c then finds to be out of line with its neighbours. */
static uint64_t widen_wrapped(uint64_t time_ns)
{
    const uint64_t lost_ns = (UINT64_MAX / SECOND >> 32 << 32) * SECOND;
    uint64_t before_zero_ns = UINT64_MAX - lost_ns - time_ns;
    return before_zero_ns < 60 * (uint64_t)SECOND ? time_ns + lost_ns : time_ns;
}

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    const char *at = line.text, *end = line.end;
    struct line device = scan_field(&at, end);
    uint64_t processor, sequence;
    record->is_request = false;
    if (!device_read(device, record))
        return is_summary(line) || refuse_field(device.text, end, "a device as major,minor", error);
    if (!scan_number(&at, end, &processor) || !scan_number(&at, end, &sequence))
        return refuse_field(at, end, "a processor and a sequence number", error);
    if (!scan_decimal(&at, end, SECOND, &record->time_ns))
        return refuse_field(at, end, "a time in seconds", error);
    record->time_ns = widen_wrapped(record->time_ns);
    if (!scan_number(&at, end, &record->process) || at >= end)
        return refuse_field(at, end, "a process id and an event", error);
    struct line event = scan_field(&at, end), rwbs = scan_field(&at, end);
    record->event = field_is(event, "Q") ? QUEUED : field_is(event, "R") ? REQUEUED : ISSUED;
    if (field_is(event, "C"))
        completion_read(rwbs, at, end, record);
    if (record->event != QUEUED && record->event != REQUEUED && !field_is(event, "D"))
        return true;
    return (rwbs_read(rwbs, record) ||
            refuse_field(rwbs.text, end, "an operation such as R or WS", error)) &&
           extent_read(at, end, layout, record, error);
}

const struct trace_format blkparse_format = {
    "blkparse",
    parse,
    "nnnnnwwnwnw",
    "major,minor cpu sequence seconds pid event rwbs sector + sectors [process]",
    .time_unit_ns = SECOND,
    .has_events = true};
