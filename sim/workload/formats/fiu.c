/* The FIU traces (Koller and Rangaswami):
 *
 *     time_ns pid process lba sectors R|W major minor digests
 *
 * The digests are MD5s joined with no separator, one for each 4,096 bytes or for each sector. */
#include "workload/formats/fiu.h"

#include "workload/formats/scan.h"

#include <inttypes.h>

enum { FIELDS = 9 };

bool fiu_parse_digests(struct line field, struct record *record, struct error *error)
{
    const char *at = field.text, *end = field.end;
    while (end > at && is_blank(end[-1]))
        end--;
    size_t digits = (size_t)(end - at), count = digits / DIGEST_DIGITS;
    if (digits == 0)
        return refuse_field(at, end, "a digest", error);
    if (digits % DIGEST_DIGITS != 0 ||
        (count * SECTOR != record->bytes && count != (record->bytes + 4095) / 4096))
        return fail_input(error,
                          "the digests of %" PRIu64 " sectors have %zu characters; expected 32 "
                          "hex digits for each 8 sectors, or for each sector",
                          record->bytes / SECTOR, digits);
    for (size_t i = 0; i < count; i++, at += DIGEST_DIGITS)
        if (!scan_digest(at, &record->digests[i]))
            return refuse_field(at, end, "a digest of 32 hex digits", error);
    record->digest_count = count;
    record->digest_bytes = count * SECTOR == record->bytes ? SECTOR : 4096;
    return true;
}

static bool parse_fields(struct line line, size_t name_words, struct record *record,
                         struct error *error)
{
    const char *at = skip_blanks(line.text), *end = line.end;
    uint64_t lba, sectors, major, minor;
    if (!scan_number(&at, end, &record->time_ns))
        return refuse_field(at, end, "a time in nanoseconds", error);
    if (!scan_number(&at, end, &record->process))
        return refuse_field(at, end, "a process id", error);
    record->process_name = scan_field(&at, end);
    for (; name_words > 1; name_words--)
        record->process_name.end = scan_field(&at, end).end;
    if (!scan_number(&at, end, &lba))
        return refuse_field(at, end, "an address in sectors", error);
    if (!scan_number(&at, end, &sectors))
        return refuse_field(at, end, "a length in sectors", error);
    int letter = *at | 0x20;
    if ((letter != 'r' && letter != 'w') || (at + 1 != end && !is_blank(at[1])))
        return refuse_field(at, end, "R or W", error);
    at = skip_blanks(at + 1);
    if (!scan_number(&at, end, &major) || !scan_number(&at, end, &minor))
        return refuse_field(at, end, "a device's major and minor numbers", error);
    if ((lba | sectors) >> 54 || (major | minor) >> 32)
        return fail_input(error, "the address, length or device number is too large");

    record->direction = letter == 'w' ? WRITE : READ;
    record->volume = device_volume(major, minor);
    record->offset = lba * SECTOR;
    record->bytes = sectors * SECTOR;
    return fiu_parse_digests((struct line){at, end}, record, error);
}

/* A process's name may have spaces. That is rare, so it is tried only when a line fails. */
bool fiu_parse_portable(struct line line, struct record *record, struct error *error)
{
    if (parse_fields(line, 1, record, error))
        return true;
    size_t fields = count_fields(line);
    if (fields <= FIELDS)
        return false;
    error->kind = ERROR_NONE;
    return parse_fields(line, fields - FIELDS + 1, record, error);
}

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    (void)layout;
    return (fiu_has_avx2() && fiu_parse_avx2(line, record)) ||
           fiu_parse_portable(line, record, error);
}

const struct trace_format fiu_format = {
    "fiu",
    parse,
    "nnwnnwnnw",
    "nanoseconds pid process sector sectors R|W major minor md5",
    .time_unit_ns = 1,
    .has_content = true};
