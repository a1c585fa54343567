#include "workload/formats/columns.h"

#include "workload/formats/scan.h"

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
    {"count", {COUNT, PLAIN, 0}, "a count of requests"},
    {"file", {FILE_NAME, PLAIN, 0}, "a file"},
    {"volume", {VOLUME, PLAIN, 0}, "a volume"},
    {"major", {VOLUME, MAJOR, 0}, "a device's major number"},
    {"minor", {VOLUME, MINOR, 0}, "a device's minor number"},
    {"fingerprint", {CONTENT, PLAIN, 0}, "a fingerprint"},
    {"digests", {CONTENT, DIGESTS, 0}, "a digest"},
    {"process", {PROCESS, PLAIN, 0}, "a process"},
    {"pid", {PROCESS, PID, 0}, "a process id"},
    {"skip", {SKIP, PLAIN, 0}, "a field"},
};

bool column_named(struct line name, struct column *column)
{
    static const char hex[] = "_hex";
    size_t at = 0, suffix = strlen(hex);
    bool is_hex = (size_t)(name.end - name.text) > suffix &&
                  field_is((struct line){name.end - suffix, name.end}, hex);
    name.end -= is_hex ? suffix : 0;
    while (at < COUNT_OF(known) && !field_is(name, known[at].name))
        at++;
    if (at == COUNT_OF(known))
        return false;
    *column = known[at].column;
    column->style = is_hex ? HEX : column->style;
    return !is_hex || (column->role <= COUNT && column->role != OPERATION);
}

bool layout_name_columns(struct layout *layout, const char *names, struct error *error)
{
    size_t uses[SKIP + 1] = {0};
    while (*(names += strspn(names, ", "))) {
        struct line name = {names, names + strcspn(names, ", ")};
        struct column column;
        if (!column_named(name, &column))
            return fail_input(error, "there is no column \"%.*s\"; see traces.md in the manual",
                              (int)(name.end - names), names);
        if (layout->count == MOST_COLUMNS)
            return fail_input(error, "more columns than the limit of %d", MOST_COLUMNS);
        layout->columns[layout->count++] = column;
        uses[column.role]++;
        names = name.end;
    }
    layout->has_content = uses[CONTENT] > 0;
    return (uses[TIME] == 1 && uses[OPERATION] == 1 && uses[OFFSET] == 1 && uses[LENGTH] == 1) ||
           fail_input(error, "it needs one column each for time, operation, address and length");
}

bool layout_list_operations(struct layout *layout, const char *list, struct error *error)
{
    layout_column(layout, OPERATION)->style = LISTED;
    return operation_list_parse(&layout->operations, list, error);
}

const char *expected_in(const struct column *column)
{
    if (column->style == HEX || column->style == LISTED)
        return column->style == HEX ? "a number in hex" : "an operation";
    for (size_t at = 0; at < COUNT_OF(known); at++)
        if (known[at].column.role == column->role && known[at].column.style == column->style &&
            known[at].column.unit == column->unit)
            return known[at].expected;
    return column->role == OFFSET ? "an address" : "a length";
}
