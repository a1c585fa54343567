#include "workload/formats/block_event.h"

#include "workload/formats/scan.h"

#include <ctype.h>

static bool take_letter(struct line *field, const char *letters, char *letter)
{
    if (field->text == field->end || !*field->text ||
        !strchr(letters, toupper((unsigned char)*field->text)))
        return false;
    *letter = (char)toupper((unsigned char)*field->text++);
    return true;
}

bool rwbs_read(struct line field, struct record *record)
{
    char operation = 'N', flag;
    bool flushes = take_letter(&field, "F", &flag);
    if (take_letter(&field, "Z", &flag)) /* The operations of zoned devices are not simulated. */
        while (take_letter(&field, "ARFOC", &flag))
            continue;
    else if ((!take_letter(&field, "RWDNF", &operation) && !flushes) || field.end - field.text > 6)
        return false;
    /* A write of zeros carries no data, and lets the device free the blocks. */
    if (operation == 'W' && take_letter(&field, "Z", &flag))
        operation = 'D';
    bool fua = false;
    while (take_letter(&field, "FASMBEUZ", &flag))
        fua |= flag == 'F';
    record->direction = operation == 'R'   ? READ
                        : operation == 'W' ? WRITE
                        : operation == 'D' ? TRIM
                                           : FLUSH;
    record->flushes_first = flushes && record->direction != FLUSH;
    record->fua = fua && record->direction == WRITE;
    record->is_request = record->direction != FLUSH || flushes;
    return field.text == field.end;
}

bool device_read(struct line field, struct record *record)
{
    const char *comma = memchr(field.text, ',', (size_t)(field.end - field.text));
    const char *minor_at = comma ? comma + 1 : field.end;
    uint64_t major, minor;
    if (!comma || !scan_number(&field.text, comma, &major) ||
        !scan_number(&minor_at, field.end, &minor) || (major | minor) >> 31)
        return false;
    record->volume = device_volume(major, minor);
    return true;
}

bool extent_read(const char *at, const char *end, struct layout *layout, struct record *record,
                 struct error *error)
{
    uint64_t sector = 0, sectors = 0;
    bool has_number = scan_number(&at, end, &sector),
         has_extent = has_number && at < end && *at == '+';
    if (has_extent) {
        scan_field(&at, end);
        if (!scan_number(&at, end, &sectors) || (sectors > 0 && (sector | sectors) >> 54))
            return refuse_field(at, end, "a length in sectors", error);
    }
    const char *name = at < end ? memchr(at, '[', (size_t)(end - at)) : NULL;
    const char *close = name ? memrchr(name, ']', (size_t)(end - name)) : NULL;
    bool flushes = record->flushes_first || (record->is_request && record->direction == FLUSH);
    /* A command that is passed through to the device has a size and its bytes, but no extent. */
    if (!has_extent && !close && !flushes && record->is_request && (at >= end || *at != '('))
        return refuse_field(at, end, "sector + sectors", error);
    record->process_name = close ? (struct line){name + 1, close} : (struct line){0};
    if (layout && record->event == ISSUED)
        layout->left_out.without_operation += !record->is_request && !flushes;
    record->offset = sectors ? sector * SECTOR : 0;
    record->bytes = sectors * SECTOR;
    if (sectors == 0) {
        record->direction = FLUSH;
        record->is_request = flushes;
        record->flushes_first = record->fua = false;
    }
    return true;
}

void completion_read(struct line rwbs, const char *at, const char *end, struct record *record)
{
    struct error ignored;
    ignored.kind = ERROR_NONE;
    record->event = COMPLETED;
    if (!rwbs_read(rwbs, record) || !extent_read(at, end, NULL, record, &ignored))
        record->is_request = false;
    /* The brackets hold a status, and whichever process was interrupted is not the sender. */
    record->process_name = (struct line){0};
    record->process = 0;
}
