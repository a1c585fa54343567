/* Any table of requests, read through a map of its columns. */
#include "workload/formats/format.h"
#include "workload/formats/scan.h"

#include <xxhash.h>

enum role { SKIP, TIME, VOLUME, OPERATION, OFFSET, LENGTH, CONTENT, PROCESS, ROLES };

static const struct column {
    const char *name;
    enum role role;
    uint64_t unit; /* of an operation: 1 more than the number that means a write, or 0 for words */
    const char *expected;
} known[] = {
    {"skip", SKIP, 0, "a field"},
    {"time_s", TIME, 1000000000, "a time in seconds"},
    {"time_ms", TIME, 1000000, "a time in milliseconds"},
    {"time_us", TIME, 1000, "a time in microseconds"},
    {"time_100ns", TIME, 100, "a time in units of 100 ns"},
    {"time_ns", TIME, 1, "a time in nanoseconds"},
    {"volume", VOLUME, 0, "a volume"},
    {"op", OPERATION, 0, "read, write, trim or flush"},
    {"op_write_0", OPERATION, 1, "0 for a write or 1 for a read"},
    {"op_write_1", OPERATION, 2, "1 for a write or 0 for a read"},
    {"offset", OFFSET, 1, "an address in bytes"},
    {"sector", OFFSET, SECTOR, "an address in sectors"},
    {"block", OFFSET, 4096, "an address in blocks"},
    {"bytes", LENGTH, 1, "a length in bytes"},
    {"sectors", LENGTH, SECTOR, "a length in sectors"},
    {"blocks", LENGTH, 4096, "a length in blocks"},
    {"fingerprint", CONTENT, 0, "a fingerprint"},
    {"process", PROCESS, 0, "a process"},
};

bool columns_read(struct columns *columns, const char *names, struct error *error)
{
    size_t uses[ROLES] = {0};
    *columns = (struct columns){0};
    while (*(names += strspn(names, ", "))) {
        struct line name = {names, names + strcspn(names, ", ")};
        size_t at = 0;
        while (at < COUNT_OF(known) && !field_is(name, known[at].name))
            at++;
        if (at == COUNT_OF(known))
            return fail_input(error, "there is no column \"%.*s\"; see traces.md in the manual",
                              (int)(name.end - names), names);
        if (columns->count == MOST_COLUMNS)
            return fail_input(error, "more columns than the limit of %d", MOST_COLUMNS);
        columns->meanings[columns->count++] = (uint8_t)at;
        columns->time_unit =
            known[at].role == TIME ? known[at].name + strlen("time_") : columns->time_unit;
        uses[known[at].role]++;
        names = name.end;
    }
    columns->has_content = uses[CONTENT] > 0;
    return (uses[TIME] == 1 && uses[OPERATION] == 1 && uses[OFFSET] == 1 && uses[LENGTH] == 1) ||
           fail_input(error, "it needs one column each for time, operation, address and length");
}

static bool read_operation(struct line field, uint64_t unit, enum direction *direction)
{
    static const char *const words[][3] = {[READ] = {"r", "read", "rs"},
                                           [WRITE] = {"w", "write", "ws"},
                                           [TRIM] = {"d", "trim", "discard"},
                                           [FLUSH] = {"f", "flush", "sync"}};
    if (unit > 0) {
        *direction = field_is(field, unit == 1 ? "0" : "1") ? WRITE : READ;
        return field_is(field, "0") || field_is(field, "1");
    }
    for (*direction = READ; *direction <= FLUSH; ++*direction)
        for (size_t at = 0; at < COUNT_OF(*words); at++)
            if (field_is(field, words[*direction][at]))
                return true;
    return false;
}

/* Fingerprints are compared as text, in either case. */
static struct fingerprint fingerprint_of(struct line field)
{
    struct fingerprint sum = {0};
    for (const char *at = field.text; at < field.end;) {
        char lower[64];
        size_t count = 0;
        while (count < sizeof lower && at < field.end)
            lower[count++] = (char)(*at++ | 0x20);
        XXH128_hash_t hash = XXH3_128bits_withSeed(lower, count, sum.low);
        sum = (struct fingerprint){hash.high64, hash.low64};
    }
    return sum;
}

static bool read_field(const struct column *column, struct line field, struct record *record)
{
    size_t length = (size_t)(field.end - field.text);
    uint64_t *amount = column->role == OFFSET ? &record->offset : &record->bytes;
    switch (column->role) {
    case TIME:
        return scan_decimal(&field.text, field.end, column->unit, &record->time_ns);
    case OPERATION:
        return read_operation(field, column->unit, &record->direction);
    case OFFSET:
    case LENGTH:
        return scan_number(&field.text, field.end, amount) &&
               !__builtin_mul_overflow(*amount, column->unit, amount);
    case VOLUME:
        record->volume = XXH3_64bits_withSeed(field.text, length, record->volume) >> 1;
        return true;
    case CONTENT:
        record->digests[0] = fingerprint_of(field);
        record->digest_count = !field_is(field, "-"); /* an empty cell */
        return true;
    case PROCESS:
        record->process_name = field;
        record->process = XXH3_64bits(field.text, length);
        return true;
    default:
        return true;
    }
}

bool table_parse(struct line line, const struct columns *columns, struct record *record,
                 struct error *error)
{
    const char *at = skip_blanks(line.text);
    record->volume = 0;
    for (size_t place = 0; place < columns->count; place++) {
        const struct column *column = &known[columns->meanings[place]];
        struct line field = scan_field(&at, line.end);
        if (field.text == field.end || !read_field(column, field, record))
            return refuse_field(field.text, line.end, column->expected, error);
    }
    if (at < line.end)
        return refuse_field(at, line.end, "the end of the line", error);
    if (columns->has_content && record->direction == WRITE && record->digest_count == 0)
        return fail_input(error, "the write has no fingerprint");
    record->digest_bytes = record->bytes;
    record->is_request = record->bytes > 0 || record->direction == FLUSH;
    return true;
}
