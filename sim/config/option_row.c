#include "config/option_row.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

const char *option_choice(const struct hiods_option *option, size_t at)
{
    return option->choices ? option->choices[at] : option->choice(at);
}

bool option_is_numeric(const struct hiods_option *option)
{
    return option->type <= HIODS_RATE;
}

enum dimension option_dimension(const struct hiods_option *option)
{
    switch (option->type) {
    case HIODS_BYTES:
        return DIMENSION_BYTES;
    case HIODS_DURATION:
        return DIMENSION_TIME;
    case HIODS_RATE:
        return DIMENSION_RATE;
    default:
        return DIMENSION_NONE;
    }
}

const struct hiods_option *options_find(const struct hiods_option *table, const char *key)
{
    for (; table->key; table++)
        if (strcmp(table->key, key) == 0)
            return table;
    return NULL;
}

const struct hiods_option *option_item(const struct hiods_option *option, size_t at)
{
    const struct hiods_option *row = option->items;
    for (size_t table = 0; row; row = option->more_items ? option->more_items(table++) : NULL)
        for (; row->key; row++)
            if (at-- == 0)
                return row;
    return NULL;
}

const struct hiods_option *option_find_item(const struct hiods_option *option, const char *key)
{
    const struct hiods_option *item;
    for (size_t at = 0; (item = option_item(option, at)) && strcmp(item->key, key) != 0;)
        at++;
    return item;
}

static bool expect(struct expectation *expected, const char *text)
{
    snprintf(expected->text, sizeof expected->text, "%s", text);
    return false;
}

static bool has_unit(const struct hiods_option *option, const char *unit)
{
    return option->unit && strcmp(option->unit, unit) == 0;
}

/* A share may be a percentage, a factor may end with "x", and a rate of operations with k or M. */
static bool apply_suffix(const struct hiods_option *option, struct quantity *quantity)
{
    const char *suffix = quantity->suffix;
    bool is_ratio = option->type == HIODS_REAL && !option->unit;
    if (is_ratio && strcmp(suffix, "%") == 0)
        quantity->value /= 100;
    else if (has_unit(option, "ops/s") &&
             (strcasecmp(suffix, "k") == 0 || strcmp(suffix, "M") == 0))
        quantity->value *= *suffix == 'M' ? 1e6 : 1e3;
    else
        return !*suffix || has_unit(option, suffix) || (is_ratio && strcasecmp(suffix, "x") == 0);
    return true;
}

/* Where only a power of two will do, "4KB" can only mean 4 KiB. */
static bool read_quantity(const struct hiods_option *option, const char *text,
                          struct quantity *quantity)
{
    if (!quantity_read(text, option_dimension(option), quantity) || !apply_suffix(option, quantity))
        return false;
    if (option->power_of_two && quantity->spelling == SPELLED_IN_DECIMAL &&
        frexp(quantity->value, &(int){0}) != 0.5) {
        quantity->value = quantity->in_binary;
        quantity->spelling = SPELLED_AMBIGUOUSLY;
    }
    return option->type == HIODS_REAL || quantity->value == floor(quantity->value);
}

static bool parse_number(const struct hiods_option *option, const char *text, double *number,
                         struct expectation *expected)
{
    static const char *const kinds[] = {
        [HIODS_INTEGER] = "a whole number",
        [HIODS_BYTES] = "a size such as \"64GiB\"",
        [HIODS_DURATION] = "a time with its unit, such as \"3ms\"",
        [HIODS_REAL] = "a number",
        [HIODS_RATE] = "a rate such as \"400MB/s\"",
    };
    enum dimension dimension = option_dimension(option);
    struct quantity quantity;
    if (!read_quantity(option, text, &quantity))
        return expect(expected, kinds[option->type]);
    *number = quantity.value;
    if (*number < option->min || *number > option->max) {
        bool lacks_unit =
            quantity.spelling == SPELLED_WITHOUT_UNIT && *number > 0 && *number < option->min;
        bool is_share = option->type == HIODS_REAL && option->max == 1 && !*quantity.suffix &&
                        *number > 1 && *number <= 100;
        snprintf(expected->text, sizeof expected->text, "%s to %s%s",
                 quantity_exact(option->min, dimension).text,
                 quantity_exact(option->max, dimension).text,
                 lacks_unit ? ", with a unit"
                 : is_share ? ", or a percentage with its % sign"
                            : "");
        return false;
    }
    return !option->power_of_two || __builtin_popcountll((uint64_t)*number) == 1 ||
           expect(expected, "a power of two");
}

static bool seems_to_lack_unit(const struct hiods_option *option, struct quantity quantity)
{
    return quantity.spelling == SPELLED_WITHOUT_UNIT && option->max >= GIB && quantity.value > 0 &&
           quantity.value < MIB;
}

bool option_lacks_unit(const struct hiods_option *option, const char *text)
{
    struct quantity quantity;
    return option_is_numeric(option) && read_quantity(option, text, &quantity) &&
           seems_to_lack_unit(option, quantity);
}

bool option_reading(const struct hiods_option *option, const char *text, bool doubts_decimal,
                    struct reading_text *reading)
{
    struct quantity read;
    if (!option_is_numeric(option) || !read_quantity(option, text, &read))
        return false;
    enum dimension dimension = option_dimension(option);
    struct quantity_text number = quantity_rounded(read.value, DIMENSION_NONE);
    const char *bytes = dimension == DIMENSION_RATE ? "bytes a second" : "bytes";
    if (seems_to_lack_unit(option, read))
        snprintf(reading->text, sizeof reading->text, "%s %s, since it has no unit", number.text,
                 bytes);
    else if (has_unit(option, "%") && !*read.suffix && read.value > 0 && read.value < 1)
        snprintf(reading->text, sizeof reading->text, "%g%%, and not as %g%%", read.value,
                 100 * read.value);
    else if (read.spelling != SPELLED_AMBIGUOUSLY &&
             !(read.spelling == SPELLED_IN_DECIMAL && doubts_decimal))
        return false;
    else if (dimension == DIMENSION_NONE || dimension == DIMENSION_TIME)
        snprintf(reading->text, sizeof reading->text, "%s",
                 quantity_exact(read.value, dimension).text);
    else
        snprintf(reading->text, sizeof reading->text, "%s (%s %s)%s",
                 quantity_rounded(read.value, dimension).text, number.text, bytes,
                 read.may_mean_bits ? ", and not as bits, which are written as in 1Gbit/s" : "");
    return true;
}

static bool parse_choice(const struct hiods_option *option, const char *text, double *number,
                         struct expectation *expected)
{
    expect(expected, "one of");
    const char *name;
    for (size_t at = 0; (name = option_choice(option, at)); at++) {
        *number = (double)at;
        if (strcasecmp(text, name) == 0)
            return true;
        size_t used = strlen(expected->text);
        snprintf(expected->text + used, sizeof expected->text - used, "%s %s", at ? "," : "", name);
    }
    return false;
}

bool option_parse(const struct hiods_option *option, const char *text, double *number,
                  struct expectation *expected)
{
    assert(option->type <= HIODS_CHOICE);
    *number = NAN;
    if (!option->fallback && strcmp(text, "null") == 0)
        return true;
    if (option->type == HIODS_CHOICE)
        return parse_choice(option, text, number, expected);
    if (option->type != HIODS_BOOLEAN)
        return parse_number(option, text, number, expected);
    *number = strcasecmp(text, "true") == 0 || strcasecmp(text, "on") == 0;
    return *number != 0 || strcasecmp(text, "false") == 0 || strcasecmp(text, "off") == 0 ||
           expect(expected, "true or false");
}

void option_store(const struct hiods_option *option, double number, void *out)
{
    void *field = (char *)out + option->offset;
    if (option->type <= HIODS_DURATION)
        *(int64_t *)field = isnan(number) ? UNSET : (int64_t)number;
    else if (option->type <= HIODS_RATE)
        *(double *)field = number;
    else if (option->type == HIODS_BOOLEAN)
        *(bool *)field = number == 1;
    else
        *(int *)field = isnan(number) ? UNSET : (int)number;
}
