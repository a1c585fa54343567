#include "config/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct unit {
    const char *name;
    double size;
    bool usual; /* used in rounded text */
};

/* Each list rises in size and ends with a null name. */
static const struct unit byte_units[] = {
    {"B", 1, true},        {"kB", 1e3, false},    {"KiB", 0x1p10, true}, {"MB", 1e6, false},
    {"MiB", 0x1p20, true}, {"GB", 1e9, false},    {"GiB", 0x1p30, true}, {"TB", 1e12, false},
    {"TiB", 0x1p40, true}, {"PiB", 0x1p50, true}, {NULL, 0, false},
};

static const struct unit time_units[] = {
    {"ns", 1, true},      {"us", 1e3, true},     {"µs", 1e3, false},
    {"ms", 1e6, true},    {"s", 1e9, true},      {"min", 60e9, false},
    {"h", 3600e9, false}, {"d", 86400e9, false}, {NULL, 0, false},
};

static const struct unit *units_of(enum dimension dimension)
{
    return dimension == DIMENSION_TIME ? time_units : byte_units;
}

static const char *suffix_of(enum dimension dimension)
{
    return dimension == DIMENSION_RATE ? "/s" : "";
}

/* A comma before exactly three digits separates thousands. Any other is a decimal mark, as df
 * prints it in much of Europe. Returns the text after the number, or NULL if there is none. */
static const char *read_number(const char *text, double *value, bool *has_comma)
{
    char plain[64], *end;
    size_t length = 0, commas = 0;
    text += strspn(text, " ");
    for (const char *at = text; *at && length + 1 < sizeof plain; at++) {
        if (*at != ',') {
            plain[length++] = *at;
            continue;
        }
        size_t before = strspn(text, "0123456789,"), after = strspn(at + 1, "0123456789");
        if (at == text || at >= text + before || after == 0)
            return NULL;
        if (after == 3 && *text != '0')
            commas++;
        else
            plain[length++] = '.';
    }
    plain[length] = '\0';
    *value = strtod(plain, &end);
    *has_comma = strchr(text, ',') != NULL;
    size_t used = (size_t)(end - plain);
    if (used == 0 || !isfinite(*value) || memchr(plain, 'x', used) || memchr(plain, 'X', used))
        return NULL;
    text += used + commas;
    return text + strspn(text, " ");
}

/* Says whether the text is one of the words, which are separated by spaces, in any case. */
static bool is_one_of(const char *text, const char *words)
{
    size_t length = strlen(text);
    for (const char *word = words; word; word = strchr(word, ' '), word += word != NULL)
        if (length == strcspn(word, " ") && strncasecmp(text, word, length) == 0)
            return true;
    return false;
}

static bool read_time_unit(const char *unit, struct quantity *quantity)
{
    static const struct unit spellings[] = {
        {"ns nsec", 1, true},
        {"us usec µs μs", 1e3, true},
        {"ms msec", 1e6, true},
        {"s sec secs second seconds", 1e9, true},
        {"min mins minute minutes", 60e9, true},
        {"m", 60e9, false},
        {"h hr hrs hour hours", 3600e9, true},
        {"d day days", 86400e9, true},
    };
    for (size_t at = 0; at < sizeof spellings / sizeof *spellings; at++) {
        if (is_one_of(unit, spellings[at].name)) {
            quantity->value *= spellings[at].size;
            quantity->spelling = spellings[at].usual ? SPELLED_PLAINLY : SPELLED_AMBIGUOUSLY;
            return true;
        }
    }
    return false;
}

/* A lone letter is a power of 1,024, as it is to df, truncate, lvcreate, zfs and qemu-img. */
static bool read_size_unit(const char *unit, enum dimension dimension, struct quantity *quantity)
{
    static const char letters[] = "kmgtp";
    const char *letter = strchr(letters, tolower((unsigned char)*unit));
    double power = letter ? (double)(letter - letters + 1) : 0;
    unit += letter != NULL;
    bool is_binary = letter && tolower((unsigned char)*unit) == 'i';
    unit += is_binary;

    bool is_rate = dimension == DIMENSION_RATE;
    bool is_bits = is_rate && (is_one_of(unit, "bit bit/s") || strcmp(unit, "bps") == 0);
    bool is_bytes = is_one_of(unit, "b byte bytes") ||
                    (is_rate && !is_bits && is_one_of(unit, "b/s b/sec bps bytes/s"));
    if (!is_bits && !is_bytes && !(letter && (!*unit || (is_rate && is_one_of(unit, "/s")))))
        return false;
    bool is_decimal = letter && !is_binary && (is_bits || is_bytes);
    quantity->in_binary = quantity->value * pow(1024, power) / (is_bits ? 8 : 1);
    quantity->value *= pow(is_decimal ? 1000 : 1024, power) / (is_bits ? 8 : 1);
    quantity->may_mean_bits = is_decimal && is_rate && is_bytes && *unit == 'b';
    if (is_bits || (letter && !is_binary && !is_bytes) || quantity->may_mean_bits)
        quantity->spelling = SPELLED_AMBIGUOUSLY;
    else if (is_decimal && !is_rate)
        quantity->spelling = SPELLED_IN_DECIMAL;
    return true;
}

bool quantity_read(const char *text, enum dimension dimension, struct quantity *quantity)
{
    char unit[16];
    bool has_comma = false;
    *quantity = (struct quantity){.value = NAN};
    const char *rest = read_number(text, &quantity->value, &has_comma);
    size_t length = rest ? strlen(rest) : 0;
    while (length > 0 && rest[length - 1] == ' ')
        length--;
    if (!rest || length >= sizeof unit)
        return false;
    snprintf(unit, sizeof unit, "%.*s", (int)length, rest);
    quantity->in_binary = quantity->value;
    if (length == 0) {
        quantity->spelling = dimension == DIMENSION_NONE ? SPELLED_PLAINLY : SPELLED_WITHOUT_UNIT;
    } else if (dimension == DIMENSION_NONE) {
        snprintf(quantity->suffix, sizeof quantity->suffix, "%s", unit);
    } else {
        if (!(dimension == DIMENSION_TIME ? read_time_unit(unit, quantity)
                                          : read_size_unit(unit, dimension, quantity)))
            return false;
        quantity->value = round(quantity->value);
    }
    quantity->spelling = has_comma ? SPELLED_AMBIGUOUSLY : quantity->spelling;
    return isfinite(quantity->value) &&
           (length > 0 || dimension != DIMENSION_TIME || quantity->value == 0);
}

bool quantity_parse(const char *text, enum dimension dimension, double *value)
{
    struct quantity quantity;
    bool ok = quantity_read(text, dimension, &quantity) && !*quantity.suffix;
    *value = quantity.value;
    return ok;
}

struct quantity_text quantity_exact(double value, enum dimension dimension)
{
    struct quantity_text best, candidate;
    if (dimension == DIMENSION_NONE) {
        snprintf(best.text, sizeof best.text, "%.15g", value);
        if (strtod(best.text, NULL) != value)
            snprintf(best.text, sizeof best.text, "%.17g", value);
        return best;
    }
    const struct unit *unit = units_of(dimension);
    snprintf(best.text, sizeof best.text, "%.0f%s%s", value, unit->name, suffix_of(dimension));
    for (unit++; unit->name && unit->size <= fabs(value); unit++) {
        double parsed;
        snprintf(candidate.text, sizeof candidate.text, "%.15g%s%s", value / unit->size, unit->name,
                 suffix_of(dimension));
        if (strlen(candidate.text) <= strlen(best.text) &&
            quantity_parse(candidate.text, dimension, &parsed) && parsed == value)
            best = candidate;
    }
    return best;
}

static struct quantity_text with_separators(double value)
{
    struct quantity_text result = {0};
    char digits[28];
    if (fabs(value) >= 1e18 || (fabs(value) < 100 && value != round(value))) {
        snprintf(result.text, sizeof result.text, "%.3g", value);
        return result;
    }
    int count = snprintf(digits, sizeof digits, "%.0f", fabs(value));
    char *out = result.text;
    if (value < 0)
        *out++ = '-';
    for (int i = 0; i < count; i++) {
        if (i > 0 && (count - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return result;
}

static struct quantity_text in_largest_unit(double value, enum dimension dimension, bool is_usual)
{
    const struct unit *chosen = units_of(dimension);
    for (const struct unit *unit = chosen; unit->name && unit->size <= fabs(value); unit++)
        if (unit->usual == is_usual)
            chosen = unit;
    struct quantity_text result;
    snprintf(result.text, sizeof result.text, "%.28s %.3s%s",
             with_separators(value / chosen->size).text, chosen->name, suffix_of(dimension));
    return result;
}

struct quantity_text quantity_rounded(double value, enum dimension dimension)
{
    return dimension == DIMENSION_NONE ? with_separators(value)
                                       : in_largest_unit(value, dimension, true);
}

struct quantity_text size_in_decimal(double bytes)
{
    return in_largest_unit(bytes, DIMENSION_BYTES, false);
}

double round_to_digits(double value, int significant_digits)
{
    char text[32];
    snprintf(text, sizeof text, "%.*g", significant_digits, value);
    return strtod(text, NULL);
}
