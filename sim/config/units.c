#include "config/units.h"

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

bool quantity_parse(const char *text, enum dimension dimension, double *value)
{
    char *rest;
    *value = strtod(text, &rest);
    if (rest == text || !isfinite(*value) || memchr(text, 'x', (size_t)(rest - text)))
        return false;
    rest += strspn(rest, " ");
    if (*rest == '\0')
        return dimension != DIMENSION_TIME || *value == 0;
    if (dimension == DIMENSION_NONE)
        return false;

    for (const struct unit *unit = units_of(dimension); unit->name; unit++) {
        size_t length = strlen(unit->name);
        if (strncasecmp(rest, unit->name, length) == 0 &&
            strcasecmp(rest + length, suffix_of(dimension)) == 0) {
            *value = round(*value * unit->size);
            return isfinite(*value);
        }
    }
    return false;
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

struct quantity_text quantity_rounded(double value, enum dimension dimension)
{
    if (dimension == DIMENSION_NONE)
        return with_separators(value);
    const struct unit *chosen = units_of(dimension);
    for (const struct unit *unit = chosen; unit->name && unit->size <= fabs(value); unit++)
        if (unit->usual)
            chosen = unit;
    struct quantity_text result;
    snprintf(result.text, sizeof result.text, "%.28s %.3s%s",
             with_separators(value / chosen->size).text, chosen->name, suffix_of(dimension));
    return result;
}

double round_to_digits(double value, int significant_digits)
{
    char text[32];
    snprintf(text, sizeof text, "%.*g", significant_digits, value);
    return strtod(text, NULL);
}
