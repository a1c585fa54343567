/* Reading the fields of a line. Each call moves `*at` past what it read and the blanks after it,
 * and leaves it alone on failure. They rely on the guarantees of `struct line`. */
#pragma once

#include "kernel/request.h"
#include "workload/input/input.h"

#include <endian.h>
#include <string.h>
#include <strings.h>

#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline const char *skip_blanks(const char *at)
{
    while (is_blank(*at))
        at++;
    return at;
}

static inline const char *field_end(const char *at, const char *end)
{
    while (at < end && !is_blank(*at))
        at++;
    return at;
}

static inline uint64_t load_word(const char *at)
{
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return le64toh(word);
}

/* Gives 0x80 in each byte that lies from `low` to `high`. */
static inline uint64_t bytes_between(uint64_t word, unsigned low, unsigned high)
{
    uint64_t ascii = word & EACH_BYTE(0x7f);
    return (ascii + EACH_BYTE(0x80 - low)) & ~(ascii + EACH_BYTE(0x7f - high)) & ~word &
           EACH_BYTE(0x80);
}

/* Folds eight digits of a base up to 16, the first in the lowest byte, into their value. */
static inline uint64_t fold_digits(uint64_t digits, uint64_t base)
{
    digits = (digits * base + (digits >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    digits = (digits * base * base + (digits >> 16)) & UINT64_C(0x0000ffff0000ffff);
    return (digits * base * base * base * base + (digits >> 32)) & UINT32_MAX;
}

/* Reads a whole number of up to 19 digits that fills its field, eight digits at a step. */
static inline bool scan_number(const char **at, const char *end, uint64_t *value)
{
    static const uint32_t powers[] = {1,      10,      100,      1000,     10000,
                                      100000, 1000000, 10000000, 100000000};
    const char *next = *at;
    uint64_t number = 0;
    for (unsigned count = 8; count == 8; next += count) {
        uint64_t word = load_word(next);
        uint64_t others = ~bytes_between(word, '0', '9') & EACH_BYTE(0x80);
        count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
        if (count > 0)
            number = number * powers[count] +
                     fold_digits((word & EACH_BYTE(15)) << (64 - 8 * count), 10);
    }
    if (next == *at || next - *at > 19 || (next != end && !is_blank(*next)))
        return false;
    *value = number;
    *at = skip_blanks(next);
    return true;
}

/* Reads the 32 hex digits at `at`. */
static inline bool scan_digest(const char *at, struct fingerprint *digest)
{
    uint64_t parts[4], valid = EACH_BYTE(0x80);
    for (size_t part = 0; part < 4; part++) {
        uint64_t word = load_word(at + 8 * part);
        uint64_t letters = bytes_between(word | EACH_BYTE(0x20), 'a', 'f');
        valid &= letters | bytes_between(word, '0', '9');
        parts[part] = fold_digits((word & EACH_BYTE(15)) + (letters >> 7) * 9, 16);
    }
    *digest = (struct fingerprint){parts[0] << 32 | parts[1], parts[2] << 32 | parts[3]};
    return valid == EACH_BYTE(0x80);
}

static inline struct line scan_field(const char **at, const char *end)
{
    struct line field = {*at, field_end(*at, end)};
    *at = skip_blanks(field.end);
    return field;
}

static inline bool field_is(struct line field, const char *word)
{
    size_t length = (size_t)(field.end - field.text);
    return length == strlen(word) && strncasecmp(field.text, word, length) == 0;
}

static inline size_t count_fields(struct line line)
{
    size_t count = 0;
    for (const char *at = skip_blanks(line.text); at < line.end; count++)
        scan_field(&at, line.end);
    return count;
}

/* Reads a number of `unit`s, which may have a fraction. One that is too large becomes the largest.
 */
static inline bool scan_decimal(const char **at, const char *end, uint64_t unit, uint64_t *value)
{
    const char *next = *at;
    bool too_large = false;
    for (*value = 0; next < end && *next >= '0' && *next <= '9'; next++)
        too_large |= __builtin_mul_overflow(*value, 10, value) ||
                     __builtin_add_overflow(*value, (uint64_t)(*next - '0') * unit, value);
    if (next > *at && next < end && (*next == '.' || *next == ','))
        for (next++; next < end && *next >= '0' && *next <= '9'; next++)
            too_large |=
                __builtin_add_overflow(*value, (uint64_t)(*next - '0') * (unit /= 10), value);
    if (next == *at || (next != end && !is_blank(*next)))
        return false;
    *value = too_large ? UINT64_MAX : *value;
    *at = skip_blanks(next);
    return true;
}
