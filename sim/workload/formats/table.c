#include "workload/formats/table.h"

#include "workload/formats/block_event.h"
#include "workload/formats/cells.h"
#include "workload/formats/fiu.h"
#include "workload/formats/number.h"
#include "workload/formats/scan.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

enum { MOST_REPEATS = 1000000 };

const struct trace_format any_table_format = {"table", .parse = table_parse};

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
    if (column->style != HEX && scan_number(&at, cell.end, value) &&
        !__builtin_mul_overflow(*value, unit, value))
        return true;
    struct number number;
    if ((column->style == HEX ? !number_read_hex(cell, &number)
                              : !number_read(cell, layout->decimal_mark, &number)) ||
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

/* pandas saves the name 7 as "7.0" if its column has a gap, and 7000000 perhaps as "7e+06". A name
 * in hex such as "12e345" is no number. `digits` has room for any that is. */
static struct line plain_name(struct line cell, const struct layout *layout, char digits[24])
{
    struct number number;
    if (number_read(cell, layout->decimal_mark, &number) &&
        (number.decimal_mark ||
         (number.has_exponent && memchr(cell.text, '+', (size_t)(cell.end - cell.text)))) &&
        number.decimal_mark != ',' && number_is_whole(&number))
        return (struct line){digits,
                             digits + snprintf(digits, 24, "%" PRIu64, number_times(&number, 1))};
    return cell;
}

static void add_to_file(struct line cell, const struct layout *layout, struct record *record)
{
    char digits[24];
    cell = plain_name(cell, layout, digits);
    record->file = XXH3_64bits_withSeed(cell.text, (size_t)(cell.end - cell.text), record->file);
}

/* Several columns make one name, such as MSR's "hm_0". */
static void add_to_volume(struct line cell, struct layout *layout, struct record *record)
{
    char digits[24];
    cell = plain_name(cell, layout, digits);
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
        if (column->style == LISTED) {
            record->is_request = operation_list_find(&layout->operations, cell, &record->direction);
            return true;
        }
        record->is_request = !(layout->allows_no_operation && is_missing(cell));
        return !record->is_request || read_operation(cell, column->style, record);
    case OFFSET:
    case LENGTH:
        return read_number(cell, column, column->unit, layout,
                           column->role == OFFSET ? &record->offset : &record->bytes, error);
    case COUNT:
        return read_number(cell, column, 1, layout, &record->count, error) &&
               (record->count <= MOST_REPEATS ||
                fail_input(error, "the count is over the limit of %d", MOST_REPEATS));
    case FILE_NAME:
        add_to_file(cell, layout, record);
        return true;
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

static bool is_unlisted(struct line line, struct layout *layout, struct record *record)
{
    struct line cell = cell_at(line, (size_t)(layout_column(layout, OPERATION) - layout->columns));
    if (cell.text == cell.end || operation_list_find(&layout->operations, cell, &record->direction))
        return false;
    struct left_out *left_out = &layout->left_out;
    if (left_out->unlisted++ == 0)
        snprintf(left_out->first_unlisted, sizeof left_out->first_unlisted, "%.47s",
                 excerpt_of(cell, 40).text);
    record->is_request = false;
    return true;
}

static bool refuse_cell(struct line cell, const char *end, const struct column *column,
                        struct error *error)
{
    char expected[160];
    bool is_number = column->role <= COUNT && column->role != OPERATION && column->style == PLAIN;
    bool may_be_hex = is_number && number_read_hex(cell, &(struct number){0});
    snprintf(expected, sizeof expected, "%s%s", expected_in(column),
             may_be_hex ? " (for hex without 0x, add _hex to its name in trace.columns)"
             : column->role == OPERATION && column->style == PLAIN
                 ? " (trace.operations names other values)"
                 : "");
    return refuse_field(cell.text, end, expected, error);
}

bool table_parse(struct line line, struct layout *layout, struct record *record,
                 struct error *error)
{
    const char *at = line.text;
    struct line content = {0};
    enum style content_style = PLAIN;
    if (layout->has_users_operations && is_unlisted(line, layout, record))
        return true;
    record->volume = record->file = record->process = record->digest_count = 0;
    record->count = 1;
    record->fua = record->flushes_first = false;
    record->volume_name = (struct line){layout->volume_name, layout->volume_name};
    for (const struct column *column = layout->columns; column < layout->columns + layout->count;
         column++) {
        struct line cell = scan_field(&at, line.end);
        bool may_be_empty = column->role > VOLUME && layout->may_end_early;
        if ((cell.text == cell.end && !may_be_empty) ||
            !read_cell(cell, column, layout, record, error))
            return refuse_cell(cell, line.end, column, error);
        if (column->role == CONTENT) {
            content = cell;
            content_style = column->style;
        }
    }
    if (at < line.end && !layout->allows_more_cells)
        return refuse_field(at, line.end, "the end of the line", error);
    layout->left_out.without_operation += !record->is_request;
    if (layout->length_grain && record->bytes > layout->length_grain)
        record->bytes -= record->bytes % layout->length_grain;
    record->bytes = record->count > 0 ? record->bytes : 0;
    layout_drop_if_empty(layout, record);
    return !record->is_request || record->direction != WRITE || !layout->has_content ||
           read_content(content, content_style, record, error);
}
