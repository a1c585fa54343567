#include "workload/formats/table.h"

#include "workload/formats/block_event.h"
#include "workload/formats/fiu.h"
#include "workload/formats/number.h"
#include "workload/formats/scan.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

const struct trace_format any_table_format = {"table", .parse = table_parse};

static const struct {
    const char *name;
    struct column column;
    const char *expected;
} known[] = {
    {"time_s", {TIME, PLAIN, SECOND}, "a time in seconds"},
    {"time_ms", {TIME, PLAIN, MILLISECOND}, "a time in milliseconds"},
    {"time_us", {TIME, PLAIN, MICROSECOND}, "a time in microseconds"},
    {"time_100ns", {TIME, PLAIN, 100}, "a time in units of 100 ns"},
    {"time_ns", {TIME, PLAIN, 1}, "a time in nanoseconds"},
    {"time", {TIME, PLAIN, 0}, "a time"},
    {"op", {OPERATION, PLAIN, 0}, "read, write, trim or flush"},
    {"op_write_0", {OPERATION, ZERO_WRITES, 0}, "0 for a write or 1 for a read"},
    {"op_write_1", {OPERATION, ONE_WRITES, 0}, "1 for a write or 0 for a read"},
    {"op_flags", {OPERATION, READ_BIT, 0}, "flags in hex"},
    {"op_scsi", {OPERATION, SCSI_OPCODE, 0}, "a SCSI opcode in hex"},
    {"offset", {OFFSET, PLAIN, 1}, "an address in bytes"},
    {"sector", {OFFSET, PLAIN, SECTOR}, "an address in sectors"},
    {"block", {OFFSET, PLAIN, 4096}, "an address in blocks"},
    {"bytes", {LENGTH, PLAIN, 1}, "a length in bytes"},
    {"sectors", {LENGTH, PLAIN, SECTOR}, "a length in sectors"},
    {"blocks", {LENGTH, PLAIN, 4096}, "a length in blocks"},
    {"volume", {VOLUME, PLAIN, 0}, "a volume"},
    {"major", {VOLUME, MAJOR, 0}, "a device's major number"},
    {"minor", {VOLUME, MINOR, 0}, "a device's minor number"},
    {"fingerprint", {CONTENT, PLAIN, 0}, "a fingerprint"},
    {"digests", {CONTENT, DIGESTS, 0}, "a digest"},
    {"process", {PROCESS, PLAIN, 0}, "a process"},
    {"pid", {PROCESS, PID, 0}, "a process id"},
    {"skip", {SKIP, PLAIN, 0}, "a field"},
};

bool layout_name_columns(struct layout *layout, const char *names, struct error *error)
{
    size_t uses[SKIP + 1] = {0};
    while (*(names += strspn(names, ", "))) {
        struct line name = {names, names + strcspn(names, ", ")};
        size_t at = 0;
        while (at < COUNT_OF(known) && !field_is(name, known[at].name))
            at++;
        if (at == COUNT_OF(known))
            return fail_input(error, "there is no column \"%.*s\"; see traces.md in the manual",
                              (int)(name.end - names), names);
        if (layout->count == MOST_COLUMNS)
            return fail_input(error, "more columns than the limit of %d", MOST_COLUMNS);
        layout->columns[layout->count++] = known[at].column;
        uses[known[at].column.role]++;
        names = name.end;
    }
    layout->has_content = uses[CONTENT] > 0;
    return (uses[TIME] == 1 && uses[OPERATION] == 1 && uses[OFFSET] == 1 && uses[LENGTH] == 1) ||
           fail_input(error, "it needs one column each for time, operation, address and length");
}

static const char *expected_in(const struct column *column)
{
    for (size_t at = 0; at < COUNT_OF(known); at++)
        if (known[at].column.role == column->role && known[at].column.style == column->style &&
            known[at].column.unit == column->unit)
            return known[at].expected;
    return column->role == OFFSET ? "an address" : "a length";
}

static bool is_any_of(struct line cell, const char *const *words)
{
    while (*words && !field_is(cell, *words))
        words++;
    return *words != NULL;
}

#define IS_ANY_OF(cell, ...) is_any_of(cell, (const char *const[]){__VA_ARGS__, NULL})

static bool is_missing(struct line cell)
{
    return cell.text == cell.end ||
           IS_ANY_OF(cell, "-", "nan", "na", "n/a", "<na>", "null", "none", "#n/a", "?", "inf");
}

static bool read_hex(struct line cell, unsigned long *value)
{
    char *end;
    *value = strtoul(cell.text, &end, 16);
    return isxdigit((unsigned char)*cell.text) && end == cell.end;
}

/* The codes are those of SCSI Block Commands, in their 6, 10, 12 and 16-byte forms. */
static void take_opcode(unsigned long opcode, struct record *record)
{
    bool reads = opcode == 0x08 || opcode == 0x28 || opcode == 0xa8 || opcode == 0x88;
    bool writes = opcode == 0x0a || opcode == 0x2a || opcode == 0xaa || opcode == 0x8a;
    record->direction = reads ? READ : writes ? WRITE : FLUSH;
    record->is_request = reads || writes || opcode == 0x35 || opcode == 0x91;
}

static bool read_word(struct line cell, struct record *record)
{
    if (IS_ANY_OF(cell, "r", "read", "diskread"))
        record->direction = READ;
    else if (IS_ANY_OF(cell, "w", "write", "diskwrite"))
        record->direction = WRITE;
    else if (IS_ANY_OF(cell, "trim", "discard", "unmap"))
        record->direction = TRIM;
    else if (IS_ANY_OF(cell, "flush", "sync"))
        record->direction = FLUSH;
    else
        return rwbs_read(cell, record);
    return true;
}

static bool read_operation(struct line cell, enum style style, struct record *record)
{
    unsigned long code;
    if (style == PLAIN)
        return read_word(cell, record);
    if (cell.end - cell.text > 2 && cell.end[-1] == '0' && strchr(".,", cell.end[-2]))
        cell.end -= 2; /* pandas has made it a float. */
    if (style == ZERO_WRITES || style == ONE_WRITES) {
        bool is_one = IS_ANY_OF(cell, "1", "true");
        record->direction = is_one == (style == ONE_WRITES) ? WRITE : READ;
        return is_one || IS_ANY_OF(cell, "0", "false");
    }
    if (!read_hex(cell, &code) || code > (style == SCSI_OPCODE ? UINT8_MAX : UINT32_MAX))
        return false;
    record->direction = code & 1 ? READ : WRITE;
    if (style == SCSI_OPCODE)
        take_opcode(code, record);
    return true;
}

bool is_operation(struct line cell, enum style style)
{
    struct record record = {.is_request = true};
    return cell.text < cell.end && read_operation(cell, style, &record) &&
           (style != SCSI_OPCODE || record.is_request);
}

/* A spreadsheet shows a long number with an exponent and six digits, and saves it so. A number may
 * also have had only zeros left off, if it is very round or if the file has others as long. */
static bool has_lost_digits(const struct number *number, const struct column *column,
                            struct layout *layout)
{
    if (!number->has_exponent)
        return false;
    layout->most_digits = (int)max_i64(layout->most_digits, number->shown);
    uint64_t step = number_times(&(struct number){1, .exponent = number->exponent}, column->unit);
    return number->shown > 2 && number->shown + number->exponent > layout->most_digits &&
           step > max_u64(column->unit, column->role == TIME ? MILLISECOND : 0);
}

static bool refuse_rounded(struct line cell, struct error *error)
{
    return fail_input(
        error,
        "\"%s\" has lost digits that matter, as when a spreadsheet saves it; use the original file",
        excerpt_of(cell, 40).text);
}

/* Gives the cell's number times `unit`. Only a time may have a fraction. */
static bool read_number(struct line cell, const struct column *column, uint64_t unit,
                        struct layout *layout, uint64_t *value, struct error *error)
{
    const char *at = cell.text;
    if (scan_number(&at, cell.end, value) && !__builtin_mul_overflow(*value, unit, value))
        return true;
    struct number number;
    if (!number_read(cell, layout->decimal_mark, &number) ||
        (column->role != TIME && !number_is_whole(&number)))
        return false;
    *value = number_times(&number, unit);
    return !has_lost_digits(&number, column, layout) || refuse_rounded(cell, error);
}

/* Fingerprints are compared as text, in either case. */
static bool read_fingerprint(struct line cell, struct record *record, struct error *error)
{
    struct number number;
    if (number_read(cell, '.', &number) && number.has_exponent && number.decimal_mark)
        return refuse_rounded(cell, error);
    struct fingerprint sum = {0};
    for (const char *at = cell.text; at < cell.end;) {
        char lower[64];
        size_t count = 0;
        while (count < sizeof lower && at < cell.end)
            lower[count++] = (char)(*at++ | 0x20);
        XXH128_hash_t hash = XXH3_128bits_withSeed(lower, count, sum.low);
        sum = (struct fingerprint){hash.high64, hash.low64};
    }
    record->digests[0] = sum;
    record->digest_count = 1;
    record->digest_bytes = record->bytes;
    return true;
}

/* Several columns make one name, such as MSR's "hm_0". */
static void add_to_volume(struct line cell, struct layout *layout, struct record *record)
{
    char digits[24];
    struct number number;
    if (number_read(cell, layout->decimal_mark, &number) &&
        (number.decimal_mark || number.has_exponent) && number.decimal_mark != ',' &&
        number_is_whole(&number))
        cell = (struct line){
            digits, digits + snprintf(digits, sizeof digits, "%" PRIu64, number_times(&number, 1))};
    size_t used = (size_t)(record->volume_name.end - record->volume_name.text);
    size_t length = (size_t)(cell.end - cell.text);
    record->volume = XXH3_64bits_withSeed(cell.text, length, record->volume) >> 1;
    if (used > 0 && used < LONGEST_VOLUME_NAME)
        layout->volume_name[used++] = '_';
    length = min_u64(length, LONGEST_VOLUME_NAME - used);
    memcpy(layout->volume_name + used, cell.text, length);
    record->volume_name.end = layout->volume_name + used + length;
}

static bool read_cell(struct line cell, const struct column *column, struct layout *layout,
                      struct record *record, struct error *error)
{
    uint64_t number;
    switch (column->role) {
    case TIME:
        return read_number(cell, column, column->unit, layout, &record->time_ns, error);
    case OPERATION:
        record->is_request = !(layout->allows_no_operation && is_missing(cell));
        return !record->is_request || read_operation(cell, column->style, record);
    case OFFSET:
    case LENGTH:
        return read_number(cell, column, column->unit, layout,
                           column->role == OFFSET ? &record->offset : &record->bytes, error);
    case VOLUME:
        if (column->style == PLAIN) {
            add_to_volume(cell, layout, record);
            return true;
        }
        if (!read_number(cell, column, 1, layout, &number, error) || number > INT32_MAX)
            return false;
        record->volume ^= column->style == MAJOR ? device_volume(number, 0) : number;
        return true;
    case PROCESS:
        record->process_name = column->style == PID ? record->process_name : cell;
        record->process ^= XXH3_64bits(cell.text, (size_t)(cell.end - cell.text));
        return true;
    default:
        return true;
    }
}

/* A missing fingerprint must not be taken for one that other writes share. */
static bool read_content(struct line cell, enum style style, struct record *record,
                         struct error *error)
{
    if (is_missing(cell))
        return fail_input(error, "the write has no fingerprint");
    return style == DIGESTS ? fiu_parse_digests(cell, record, error)
                            : read_fingerprint(cell, record, error);
}

bool table_parse(struct line line, struct layout *layout, struct record *record,
                 struct error *error)
{
    const char *at = line.text;
    struct line content = {0};
    enum style content_style = PLAIN;
    record->volume = record->process = record->digest_count = 0;
    record->fua = record->flushes_first = false;
    record->volume_name = (struct line){layout->volume_name, layout->volume_name};
    for (const struct column *column = layout->columns; column < layout->columns + layout->count;
         column++) {
        struct line cell = scan_field(&at, line.end);
        bool may_be_empty = column->role > VOLUME && layout->may_end_early;
        if ((cell.text == cell.end && !may_be_empty) ||
            !read_cell(cell, column, layout, record, error))
            return refuse_field(cell.text, line.end, expected_in(column), error);
        if (column->role == CONTENT) {
            content = cell;
            content_style = column->style;
        }
    }
    if (at < line.end && !layout->allows_more_cells)
        return refuse_field(at, line.end, "the end of the line", error);
    layout->left_out += !record->is_request;
    record->is_request &= record->bytes > 0 || record->direction == FLUSH;
    return !record->is_request || record->direction != WRITE || !layout->has_content ||
           read_content(content, content_style, record, error);
}
