/* fio's iolog. Version 3 puts a time in microseconds before each line. Version 2 has only waits.
 *
 *     [time_us] file read|write|trim|sync|datasync|wait offset bytes
 *     [time_us] file add|open|close */
#include "workload/formats/format.h"
#include "workload/formats/scan.h"

#include <ctype.h>
#include <xxhash.h>

/* A file's name may have spaces, so a line is read from its end. */
static struct line take_last_field(struct line *line)
{
    struct line field;
    while (line->end > line->text && is_blank(line->end[-1]))
        line->end--;
    for (field.end = line->end; line->end > line->text && !is_blank(line->end[-1]);)
        line->end--;
    field.text = line->end;
    while (line->end > line->text && is_blank(line->end[-1]))
        line->end--;
    return field;
}

static bool take_header(struct line line, struct layout *layout)
{
    return field_is(scan_field(&line.text, line.end), "fio") &&
           field_is(scan_field(&line.text, line.end), "version") &&
           scan_number(&line.text, line.end, &layout->version) &&
           field_is(scan_field(&line.text, line.end), "iolog");
}

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    /* sync_file_range starts write-back and flushes no device, so like a wait it is no request. */
    static const char *const actions[] = {
        [READ] = "read", [WRITE] = "write", [TRIM] = "trim", [FLUSH] = "sync", "datasync",
        "wait",          "sync_file_range"};
    const char *at = line.text, *end = line.end;
    record->is_request = false;
    if (take_header(line, layout))
        return true;
    struct line rest = line, word = take_last_field(&rest);
    bool is_transfer = isdigit((unsigned char)*word.text);
    for (int numbers = 0; is_transfer && numbers < 2; numbers++)
        word = take_last_field(&rest);
    record->time_ns = layout->clock_ns;
    bool is_timed = layout->version ? layout->version > 2
                                    : count_fields(rest) > 1 && isdigit((unsigned char)*at);
    if (is_timed && !scan_decimal(&at, end, MICROSECOND, &record->time_ns))
        return refuse_field(at, end, "a time in microseconds", error);
    struct line file = {at, rest.end};
    if (file.text >= file.end || (!layout->version && count_fields(file) > 1))
        return refuse_field(at, end, "a file and one of fio's actions", error);
    if (field_is(word, "add") || field_is(word, "open") || field_is(word, "close") ||
        field_is(word, "unlink"))
        return true;
    size_t action = 0;
    while (action < COUNT_OF(actions) && !field_is(word, actions[action]))
        action++;
    at = skip_blanks(word.end);
    if (action == COUNT_OF(actions))
        return refuse_field(word.text, end, "one of fio's actions", error);
    if (!scan_number(&at, end, &record->offset) || !scan_number(&at, end, &record->bytes) ||
        at < end)
        return refuse_field(at, end, "an offset and a length", error);
    layout->clock_ns += field_is(word, "wait") ? min_u64(record->offset, DAY) * MICROSECOND : 0;
    record->direction = (enum direction)min_u64(action, FLUSH);
    record->is_request = action <= FLUSH + 1;
    layout->left_out.without_operation += field_is(word, "sync_file_range");
    layout_drop_if_empty(layout, record);
    record->volume = XXH3_64bits(file.text, (size_t)(file.end - file.text)) >> 1;
    record->volume_name = file;
    return true;
}

const struct trace_format fio_format = {"fio",
                                        parse,
                                        "nwwnn",
                                        "microseconds file action offset bytes",
                                        .time_unit_ns = MICROSECOND,
                                        .has_one_clock = true,
                                        .names_files = true};
