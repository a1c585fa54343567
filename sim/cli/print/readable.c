#include "cli/print/readable.h"

#include "catalog/schema.h"
#include "config/suggest.h"

#include <string.h>

/* The first suffix that fits counts. Without a format, a number is a quantity of the dimension. */
static const struct unit {
    const char *suffix;
    double scale;
    enum dimension dimension;
    const char *format;
} units[] = {
    {"_gib_s", .format = " GiB s"},
    {"_mib_s", MIB, .dimension = DIMENSION_RATE},
    {"_percent", .format = "%"},
    {"_us", MICROSECOND, .dimension = DIMENSION_TIME},
    {"_s", SECOND, .dimension = DIMENSION_TIME},
    {"_mib", MIB, .dimension = DIMENSION_BYTES},
    {"_gib", GIB, .dimension = DIMENSION_BYTES},
    {"_bytes", 1, .dimension = DIMENSION_BYTES},
    {"_ops", 1, .dimension = DIMENSION_NONE},
};

static bool ends_with(const char *key, size_t length, const char *suffix)
{
    size_t size = strlen(suffix);
    return length > size && strncmp(key + length - size, suffix, size) == 0;
}

static json_t *text_in(const struct unit *unit, double number)
{
    if (!unit->format)
        return json_string(quantity_rounded(number * unit->scale, unit->dimension).text);
    if (*unit->format == '%')
        return json_sprintf("%.1f%%", number);
    return json_sprintf("%s%s", quantity_rounded(number, DIMENSION_NONE).text, unit->format);
}

static void add_cell(json_t *row, const char *key, json_t *value, const struct config *config)
{
    const char *interval = ends_with(key, strlen(key), "_ci95") ? "_ci95" : "";
    size_t length = strlen(key) - strlen(interval);
    double number = json_number_value(value);
    const struct hiods_option *option =
        config ? config_option(config, key, &(struct error){0}) : NULL;
    if (option && option->type == HIODS_BOOLEAN && json_is_number(value)) {
        json_object_set_new(row, key, json_string(number != 0 ? "true" : "false"));
        return;
    }
    if (option && json_is_number(value) && option_dimension(option) != DIMENSION_NONE) {
        json_object_set_new(row, key,
                            json_string(quantity_exact(number, option_dimension(option)).text));
        return;
    }
    for (const struct unit *unit = units; !option && unit < units + COUNT_OF(units); unit++) {
        if (ends_with(key, length, unit->suffix)) {
            char heading[160];
            snprintf(heading, sizeof heading, "%.*s%s", (int)(length - strlen(unit->suffix)), key,
                     interval);
            json_object_set_new(row, json_object_get(row, heading) ? key : heading,
                                json_is_number(value) ? text_in(unit, number) : json_incref(value));
            return;
        }
    }
    json_object_set(row, key, value);
}

/* With more swept keys than this, their whole names would make a table too wide. */
enum { MOST_WHOLE_KEYS = 3 };

/* Calls each swept key by its last part, unless that is taken. Takes over the row. */
static json_t *with_brief_keys(json_t *row)
{
    const char *key;
    json_t *value;
    size_t swept = 0;
    json_object_foreach (row, key, value)
        swept += strchr(key, '.') != NULL;
    if (swept <= MOST_WHOLE_KEYS)
        return row;
    json_t *brief = json_object();
    json_object_foreach (row, key, value) {
        const char *last = key_last_part(key);
        bool is_taken = json_object_get(row, last) || json_object_get(brief, last);
        json_object_set(brief, is_taken ? key : last, value);
    }
    json_decref(row);
    return brief;
}

void make_readable(json_t *tables)
{
    struct config *config = config_create(full_schema, NULL, &(struct error){0});
    const char *name, *key;
    json_t *rows, *value;
    json_object_foreach (tables, name, rows) {
        for (size_t at = 0; at < json_array_size(rows); at++) {
            json_t *row = json_object();
            json_object_foreach (json_array_get(rows, at), key, value)
                add_cell(row, key, value, strchr(key, '.') ? config : NULL);
            json_array_set_new(rows, at, with_brief_keys(row));
        }
    }
    config_destroy(config);
}
