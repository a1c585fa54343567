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
    if (!quantity_parse(text, dimension, number) ||
        (option->type != HIODS_REAL && *number != floor(*number)))
        return expect(expected, kinds[option->type]);
    if (*number < option->min || *number > option->max) {
        snprintf(expected->text, sizeof expected->text, "%s to %s",
                 quantity_exact(option->min, dimension).text,
                 quantity_exact(option->max, dimension).text);
        return false;
    }
    return !option->power_of_two || __builtin_popcountll((uint64_t)*number) == 1 ||
           expect(expected, "a power of two");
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
