/* Windows' event traces as `xperf -i FILE.etl -o FILE.csv` prints them, which is also the form of
 * Microsoft's production server traces. A header lists each event's columns. These three are read:
 *
 *     DiskRead|DiskWrite, time_us, process (pid), thread, [cpu,] 0xIRP, 0xoffset, 0xbytes,
 *                         elapsed_us, disk, ...
 *     DiskFlush, time_us, process (pid), thread, [cpu,] 0xIRP, elapsed_us, disk, ...
 *
 * Each is logged when the request completes, so the request arrived `elapsed_us` before its time.
 */
#include "workload/formats/cells.h"
#include "workload/formats/format.h"
#include "workload/formats/number.h"
#include "workload/formats/scan.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

static bool is_padding(char c)
{
    return c == ' ' || c == '"';
}

/* Cells are padded with spaces, and may have spaces within. */
static struct line take_cell(struct line *line)
{
    struct line cell = {line->text, line->text};
    while (cell.end < line->end && *cell.end != ',' && *cell.end != ';' && *cell.end != '\t')
        cell.end++;
    line->text = cell.end + (cell.end < line->end);
    while (cell.text < cell.end && is_padding(*cell.text))
        cell.text++;
    while (cell.text < cell.end && is_padding(cell.end[-1]))
        cell.end--;
    return cell;
}

static bool begins_with(struct line cell, const char *start)
{
    return (size_t)(cell.end - cell.text) >= strlen(start) &&
           strncasecmp(cell.text, start, strlen(start)) == 0;
}

static bool take_number(struct line *line, uint64_t unit, const char *expected, uint64_t *value,
                        struct error *error)
{
    struct number number;
    struct line cell = take_cell(line);
    bool ok = number_read(cell, '.', &number) && number_is_whole(&number) && !number.has_exponent;
    *value = ok ? number_times(&number, unit) : 0;
    return ok || refuse_field(cell.text, cell.end, expected, error);
}

static void take_process(struct line *line, struct record *record)
{
    struct line cell = take_cell(line);
    const char *bracket = memrchr(cell.text, '(', (size_t)(cell.end - cell.text));
    record->process = XXH3_64bits(cell.text, (size_t)(cell.end - cell.text));
    cell.end = bracket ? bracket : cell.end;
    while (cell.text < cell.end && is_padding(cell.end[-1]))
        cell.end--;
    record->process_name = cell;
}

/* The columns before the IRP's address differ between versions, and none of them is in hex. */
static bool read_request(struct line line, struct layout *layout, struct record *record,
                         struct error *error)
{
    uint64_t completed_ns, elapsed_ns;
    if (!take_number(&line, MICROSECOND, "a time in microseconds", &completed_ns, error))
        return false;
    take_process(&line, record);
    while (!begins_with(take_cell(&line), "0x"))
        if (line.text == line.end)
            return fail_input(error, "the line ends where the IRP's address should be");
    record->offset = record->bytes = 0;
    if ((record->direction != FLUSH &&
         (!take_number(&line, 1, "an address in bytes", &record->offset, error) ||
          !take_number(&line, 1, "a length in bytes", &record->bytes, error))) ||
        !take_number(&line, MICROSECOND, "the elapsed time", &elapsed_ns, error) ||
        !take_number(&line, 1, "a disk's number", &record->volume, error))
        return false;
    record->time_ns = completed_ns - min_u64(elapsed_ns, completed_ns);
    record->volume &= INT64_MAX;
    record->volume_name =
        (struct line){layout->volume_name,
                      layout->volume_name + snprintf(layout->volume_name, LONGEST_VOLUME_NAME,
                                                     "%" PRIu64, record->volume)};
    record->is_request = true;
    layout_drop_if_empty(layout, record);
    return true;
}

/* The line after the header describes the capture. */
static void note_lost_events(struct line line, struct layout *layout)
{
    static const char label[] = "Events Lost:";
    const char *count = memmem(line.text, (size_t)(line.end - line.text), WITH_LENGTH(label));
    uint64_t lost = count ? strtoull(count + strlen(label), NULL, 10) : 0;
    if (lost > 0)
        layout_assume(layout,
                      "the tracer lost %" PRIu64 " events, so requests may be missing; record "
                      "again with larger buffers",
                      lost);
}

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    struct line whole = line, event = take_cell(&line);
    if (number_read(event, '.', &(struct number){0})) /* It is the index of a table's row. */
        event = take_cell(&line);
    struct line rest = line, second = take_cell(&rest);
    record->is_request = false;
    layout->version |= field_is(event, "BeginHeader");
    if (begins_with(event, "OS Version"))
        note_lost_events(whole, layout);
    if (field_is(event, "BeginHeader") || field_is(event, "EndHeader") ||
        begins_with(event, "OS Version") || field_is(second, "TimeStamp"))
        return true;
    if (field_is(event, "DiskRead") || field_is(event, "DiskWrite") ||
        field_is(event, "DiskFlush")) {
        record->direction = field_is(event, "DiskRead")    ? READ
                            : field_is(event, "DiskWrite") ? WRITE
                                                           : FLUSH;
        return read_request(line, layout, record, error);
    }
    /* Without the header, only the disk's own events show that the file is xperf's. */
    if (!layout->version && !begins_with(event, "Disk"))
        return refuse_field(event.text, event.end, "an event such as DiskRead", error);
    layout->left_out.without_operation++;
    return true;
}

/* Thousands of other events may come before the first request. */
static bool claims(const struct preview *preview)
{
    struct line first = preview->first;
    return preview->first_number > 0 && field_is(take_cell(&first), "BeginHeader");
}

const struct trace_format xperf_format = {
    "xperf",
    parse,
    "wnwnnnnnnnnnwnw",
    "DiskRead|DiskWrite, microseconds, process, thread, IRP, offset, bytes, elapsed, disk, ...",
    .time_unit_ns = MICROSECOND,
    .cuts_own_cells = true,
    .is_in_completion_order = true,
    .claims = claims};
