#include "workload/formats/number.h"

#include <ctype.h>
#include <string.h>

/* With this many digits, the product with any unit still fits in 128 bits. */
enum { MOST_DIGITS = 28, MOST_EXPONENT = 400 };

static size_t count_digits(const char *at, const char *end)
{
    size_t count = 0;
    while (at + count < end && isdigit((unsigned char)at[count]))
        count++;
    return count;
}

static const char *take_digits(const char *at, const char *end, bool is_fraction,
                               struct number *number)
{
    for (; at < end && isdigit((unsigned char)*at); at++) {
        if (number->shown < MOST_DIGITS) {
            number->digits = number->digits * 10 + (unsigned)(*at - '0');
            number->shown += number->digits > 0;
            number->exponent -= is_fraction;
        } else {
            number->exponent += !is_fraction;
        }
    }
    return at;
}

/* Returns the length of the thousands separator at `at`, or 0. A blank in a cell has become "_". */
static size_t separator_at(const char *at, const char *end, char decimal_mark)
{
    static const char *const separators[] = {",",   ".", "_", "'", "\xc2\xa0", "\xe2\x80\xaf",
                                             "\xa0"};
    for (size_t kind = 0; kind < COUNT_OF(separators); kind++) {
        size_t length = strlen(separators[kind]);
        if ((size_t)(end - at) > length && memcmp(at, separators[kind], length) == 0)
            return *at != decimal_mark && count_digits(at + length, end) == 3 ? length : 0;
    }
    return 0;
}

static const char *take_exponent(const char *at, const char *end, struct number *number)
{
    const char *digits = at + 1 < end && strchr("+-", at[1]) ? at + 2 : at + 1;
    if (at == end || (*at | 0x20) != 'e' || count_digits(digits, end) == 0)
        return at;
    int value = 0, sign = at[1] == '-' ? -1 : 1;
    for (at = digits; at < end && isdigit((unsigned char)*at); at++)
        value = (int)min_i64(MOST_EXPONENT, 10 * value + (*at - '0'));
    number->exponent += sign * value;
    number->has_exponent = true;
    return at;
}

static bool has_hex_prefix(struct line cell)
{
    return cell.end - cell.text > 2 && cell.text[0] == '0' && (cell.text[1] | 0x20) == 'x';
}

bool number_read_hex(struct line cell, struct number *number)
{
    cell.text += has_hex_prefix(cell) ? 2 : 0;
    *number = (struct number){0};
    for (const char *at = cell.text; at < cell.end; at++) {
        if (!isxdigit((unsigned char)*at) || number->digits >> 64)
            return false;
        number->digits =
            number->digits << 4 | (unsigned)(*at <= '9' ? *at - '0' : (*at | 0x20) - 'a' + 10);
    }
    return cell.text < cell.end;
}

bool number_read(struct line cell, char decimal_mark, struct number *number)
{
    if (has_hex_prefix(cell))
        return number_read_hex(cell, number);
    const char *start = cell.text + (cell.text < cell.end && *cell.text == '+'), *end = cell.end;
    *number = (struct number){0};
    const char *at = take_digits(start, end, false, number);
    bool has_digits = at > start, may_group = has_digits && at - start <= 3 && *start != '0';
    for (size_t length; may_group && (length = separator_at(at, end, decimal_mark));) {
        number->decimal_mark = (char)(*at == ',' ? '.' : *at == '.' ? ',' : 0);
        at = take_digits(at + length, end, false, number);
    }
    if (at < end && (*at == '.' || *at == ',') &&
        (!number->decimal_mark || *at == number->decimal_mark)) {
        number->decimal_mark = *at;
        has_digits |= count_digits(at + 1, end) > 0;
        at = take_digits(at + 1, end, true, number);
    }
    return has_digits && take_exponent(at, end, number) == end;
}

bool number_is_whole(const struct number *number)
{
    __uint128_t digits = number->digits;
    for (int place = number->exponent; place < 0 && digits > 0; place++, digits /= 10)
        if (digits % 10 != 0)
            return false;
    return true;
}

uint64_t number_times(const struct number *number, uint64_t unit)
{
    __uint128_t value = number->digits * unit;
    for (int place = number->exponent; place < 0 && value > 0; place++)
        value = (value + (place == -1 ? 5 : 0)) / 10;
    for (int place = number->exponent; place > 0 && value > 0 && value <= UINT64_MAX; place--)
        value *= 10;
    return value > UINT64_MAX ? UINT64_MAX : (uint64_t)value;
}
