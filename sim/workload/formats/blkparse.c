/* blkparse's default text. The requests are its D events, when each goes to the driver:
 *
 *     major,minor cpu sequence time_s pid D rwbs sector + sectors [process] */
#include "workload/formats/format.h"
#include "workload/formats/scan.h"

#include <ctype.h>
#include <xxhash.h>

static bool has(struct line field, char letter)
{
    for (const char *at = field.text; at < field.end; at++)
        if (toupper((unsigned char)*at) == letter)
            return true;
    return false;
}

static bool is_summary(const char *at, const char *end)
{
    return isalpha((unsigned char)*at) &&
           (has((struct line){at, end}, ':') || field_is(scan_field(&at, end), "Input"));
}

static bool parse_request(const char *at, const char *end, struct record *record,
                          struct error *error)
{
    struct line rwbs = scan_field(&at, end);
    uint64_t sector = 0, sectors = 0;
    bool moves_data = has(rwbs, 'R') || has(rwbs, 'W') || has(rwbs, 'D');
    if (moves_data && scan_number(&at, end, &sector) && *at == '+') {
        scan_field(&at, end);
        if (!scan_number(&at, end, &sectors) || (sector | sectors) >> 54)
            return refuse_field(at, end, "a length in sectors", error);
    }
    const char *name = memchr(at, '[', (size_t)(end - at));
    const char *close = memrchr(at, ']', (size_t)(end - at));
    if (!name || !close || close < name)
        return refuse_field(at, end, "sector + sectors [process]", error);
    record->process_name = (struct line){name + 1, close};
    record->direction = sectors == 0     ? FLUSH
                        : has(rwbs, 'D') ? TRIM
                        : has(rwbs, 'W') ? WRITE
                                         : READ;
    record->is_request = sectors > 0 || has(rwbs, 'F');
    /* An F before the operation is a flush, and one after it is FUA. */
    record->flushes_first = sectors > 0 && toupper((unsigned char)*rwbs.text) == 'F';
    record->fua = record->direction == WRITE && has((struct line){rwbs.text + 1, rwbs.end}, 'F');
    record->offset = sector * SECTOR;
    record->bytes = sectors * SECTOR;
    return true;
}

static bool parse(struct line line, const struct columns *columns, struct record *record,
                  struct error *error)
{
    (void)columns;
    const char *at = skip_blanks(line.text), *end = line.end;
    record->is_request = false;
    if (is_summary(at, end))
        return true;
    struct line device = scan_field(&at, end);
    uint64_t processor, sequence;
    if (!isdigit((unsigned char)*device.text) || !has(device, ','))
        return refuse_field(device.text, end, "a device as major,minor", error);
    if (!scan_number(&at, end, &processor) || !scan_number(&at, end, &sequence))
        return refuse_field(at, end, "a processor and a sequence number", error);
    if (!scan_decimal(&at, end, SECOND, &record->time_ns))
        return refuse_field(at, end, "a time in seconds", error);
    if (!scan_number(&at, end, &record->process) || at >= end)
        return refuse_field(at, end, "a process id and an event", error);
    record->volume = XXH3_64bits(device.text, (size_t)(device.end - device.text)) >> 1;
    return !field_is(scan_field(&at, end), "D") || parse_request(at, end, record, error);
}

const struct trace_format blkparse_format = {"blkparse", parse, .time_unit = "s"};
