/* SimDedup's traces, in blocks of 4 KiB:
 *
 *     lba W fingerprint
 *     lba R [fingerprint]
 *
 * They have no times. Its VMs take turns of ten requests, so ten lines share each instant. */
#include "workload/formats/format.h"
#include "workload/formats/scan.h"

#include <ctype.h>

enum { BLOCK_BYTES = 4096, TURN = 10, TURN_NS = 10000000 };

static bool scan_start(const char **at, const char *end, uint64_t *lba, enum direction *direction)
{
    if (!scan_number(at, end, lba) || field_end(*at, end) != *at + 1)
        return false;
    int letter = **at | 0x20;
    *direction = letter == 'w' ? WRITE : READ;
    *at = skip_blanks(*at + 1);
    return letter == 'w' || letter == 'r';
}

/* Hex without 0x cannot be told from decimal when it has no letter. So that "1a" is not "26", a
 * bare word with letters is kept apart from every number. A long digest is folded. */
static bool scan_fingerprint(const char *at, const char *end, struct fingerprint *fingerprint)
{
    bool prefixed = end - at > 2 && at[0] == '0' && (at[1] | 0x20) == 'x', letters = false;
    at += prefixed ? 2 : 0;
    for (const char *digit = at; digit < end; digit++) {
        if (!isxdigit((unsigned char)*digit))
            return false;
        letters |= !isdigit((unsigned char)*digit);
    }
    uint64_t base = prefixed || letters ? 16 : 10, low = 0, high = 0;
    for (const char *digit = at; digit < end; digit++) {
        uint64_t value =
            (uint64_t)(isdigit((unsigned char)*digit) ? *digit - '0' : (*digit | 0x20) - 'a' + 10);
        uint64_t lower = (low & UINT32_MAX) * base + value;
        uint64_t upper = (low >> 32) * base + (lower >> 32);
        low = upper << 32 | (lower & UINT32_MAX);
        high = high * 31 + (upper >> 32);
    }
    *fingerprint = (struct fingerprint){.high = letters && !prefixed ? ~high : high, .low = low};
    return at < end;
}

static bool parse(struct line line, struct layout *layout, struct record *record,
                  struct error *error)
{
    (void)layout;
    const char *at = skip_blanks(line.text);
    uint64_t lba;
    if (!scan_start(&at, line.end, &lba, &record->direction) || lba >> 50)
        return fail_input(error, "expected a block's address, then R or W");
    const char *end = field_end(at, line.end);
    record->digests[0] = (struct fingerprint){0};
    if ((record->direction == WRITE || at < end) && !scan_fingerprint(at, end, record->digests))
        return fail_input(error, "expected a fingerprint, in decimal or hex");
    if (skip_blanks(end) < line.end)
        return fail_input(error, "there is more after the fingerprint");
    record->time_ns = record->number / TURN * TURN_NS;
    record->offset = lba * BLOCK_BYTES;
    record->bytes = record->digest_bytes = BLOCK_BYTES;
    record->digest_count = 1;
    record->process = record->number; /* so that no two lines are joined into one request */
    return true;
}

const struct trace_format simdedup_format = {"simdedup", parse, "nwn", "block R|W fingerprint",
                                             .has_content = true};
