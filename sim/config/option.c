#include "config/option.h"

#include "config/suggest.h"
#include "kernel/embedded.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *option_choice(const struct option *option, size_t at)
{
    return option->choices ? option->choices[at] : option->choice(at);
}

bool option_is_numeric(const struct option *option)
{
    return option->type <= OPTION_RATE;
}

enum dimension option_dimension(const struct option *option)
{
    switch (option->type) {
    case OPTION_BYTES:
        return DIMENSION_BYTES;
    case OPTION_DURATION:
        return DIMENSION_TIME;
    case OPTION_RATE:
        return DIMENSION_RATE;
    default:
        return DIMENSION_NONE;
    }
}

const struct option *options_find(const struct option *table, const char *key)
{
    for (; table->key; table++)
        if (strcmp(table->key, key) == 0)
            return table;
    return NULL;
}

static json_t *refuse(const json_t *value, const char *expected, struct error *error)
{
    char *shown = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    error_set(error, ERROR_INPUT, "expected %s, not %.80s", expected, shown ? shown : "this");
    free(shown);
    return NULL;
}

json_t *option_from_number(const struct option *option, double number)
{
    if (option->type == OPTION_REAL) /* no more digits than are stored, so a rerun is exact */
        return json_real(round_to_digits(number, 15));
    if (option->type == OPTION_INTEGER)
        return json_integer(llround(number));
    return json_string(quantity_exact(round(number), option_dimension(option)).text);
}

double option_number(const struct option *option, const json_t *canonical)
{
    double number = NAN;
    if (json_is_number(canonical))
        return json_number_value(canonical);
    if (json_is_string(canonical))
        quantity_parse(json_string_value(canonical), option_dimension(option), &number);
    return number;
}

static json_t *accept_number(const struct option *option, const json_t *value, struct error *error)
{
    static const char *const expected[] = {
        [OPTION_INTEGER] = "a whole number",
        [OPTION_BYTES] = "a size such as \"64GiB\"",
        [OPTION_DURATION] = "a time with its unit, such as \"3ms\"",
        [OPTION_REAL] = "a number",
        [OPTION_RATE] = "a rate such as \"400MB/s\"",
    };
    enum dimension dimension = option_dimension(option);
    double number = json_number_value(value);
    bool valid = json_is_string(value)
                     ? quantity_parse(json_string_value(value), dimension, &number)
                     : json_is_number(value) && (dimension != DIMENSION_TIME || number == 0);
    if (!valid || (option->type != OPTION_REAL && number != floor(number)))
        return refuse(value, expected[option->type], error);
    if (number < option->min || number > option->max) {
        char range[128];
        snprintf(range, sizeof range, "%s to %s", quantity_exact(option->min, dimension).text,
                 quantity_exact(option->max, dimension).text);
        return refuse(value, range, error);
    }
    if (option->power_of_two && __builtin_popcountll((uint64_t)number) != 1)
        return refuse(value, "a power of two", error);
    /* Block sizes, and sizes that a unit would not shorten, stay plain numbers. */
    if (option->type == OPTION_BYTES && (number < 10000 || option->power_of_two))
        return json_integer((json_int_t)number);
    return option_from_number(option, number);
}

static json_t *accept_boolean(const json_t *value, struct error *error)
{
    const char *text = json_is_string(value) ? json_string_value(value) : "";
    if (json_is_true(value) || strcasecmp(text, "true") == 0)
        return json_true();
    if (json_is_false(value) || strcasecmp(text, "false") == 0)
        return json_false();
    return refuse(value, "true or false", error);
}

static json_t *accept_choice(const struct option *option, const json_t *value, struct error *error)
{
    char expected[512] = "one of";
    const char *name;
    for (size_t at = 0; (name = option_choice(option, at)); at++) {
        if (json_is_string(value) && strcasecmp(json_string_value(value), name) == 0)
            return json_string(name);
        size_t used = strlen(expected);
        snprintf(expected + used, sizeof expected - used, "%s %s", at ? "," : "", name);
    }
    return refuse(value, expected, error);
}

static json_t *accept_file(const struct option *option, const json_t *value, const char *folder,
                           struct error *error)
{
    const char *name = json_string_value(value);
    if (!name || !*name)
        return refuse(value, "a name or a path", error);
    if (option->built_in && !strchr(name, '/') && embedded_text(option->built_in, name))
        return json_string(name);

    char joined[2 * PATH_MAX], absolute[PATH_MAX];
    snprintf(joined, sizeof joined, "%s%s%s", *name == '/' ? "" : folder, *name == '/' ? "" : "/",
             name);
    if (realpath(joined, absolute))
        return json_string(absolute);
    if (option->built_in)
        error_set(error, ERROR_INPUT, "\"%s\" is not built in, and as a path (%s): %s", name,
                  joined, strerror(errno));
    error_set(error, ERROR_INPUT, "%s: %s", joined, strerror(errno));
    return NULL;
}

static bool accept_item(const struct option *keys, const json_t *item, const char *folder,
                        json_t *out, struct error *error)
{
    if (!json_is_object(item))
        return refuse(item, "an object", error) != NULL;
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)item, key, value) {
        if (options_find(keys, key))
            continue;
        struct suggestion suggestion = {.typed = key};
        for (const struct option *known = keys; known->key; known++)
            suggestion_consider(&suggestion, known->key);
        return fail_input(error, "unknown key \"%s\"; did you mean \"%s\"?", key,
                          suggestion.nearest);
    }
    for (const struct option *option = keys; option->key; option++) {
        value = json_object_get(item, option->key);
        value = value ? option_accept(option, value, folder, error) : option_default(option, error);
        if (!value)
            return fail_within(error, "%s", option->key);
        if (json_object_set_new(out, option->key, value) != 0)
            return fail_memory(error);
    }
    return true;
}

static json_t *accept_list(const struct option *option, const json_t *value, const char *folder,
                           struct error *error)
{
    json_t *parsed = json_is_string(value) ? json_loads(json_string_value(value), 0, NULL) : NULL;
    const json_t *items = parsed ? parsed : value;
    size_t count = json_array_size(items);
    json_t *list = NULL;
    if (count == 0 || (double)count > option->max) {
        char expected[64];
        snprintf(expected, sizeof expected, "a list of 1 to %.0f objects", option->max);
        refuse(value, expected, error);
    } else {
        list = json_array();
    }
    for (size_t at = 0; list && at < count; at++) {
        json_t *item = json_object();
        if (json_array_append_new(list, item) != 0 ||
            !accept_item(option->items, json_array_get(items, at), folder, item, error)) {
            error_prefix(error, "item %zu", at);
            json_decref(list);
            list = NULL;
        }
    }
    json_decref(parsed);
    return list;
}

static json_t *accept_object(const struct option *option, const json_t *value, const char *folder,
                             struct error *error)
{
    json_t *object = json_is_string(value) ? json_loads(json_string_value(value), 0, NULL)
                                           : json_deep_copy(value);
    bool ok = json_is_object(object) || refuse(value, "an object", error);
    for (const struct option *member = option->items; ok && member->key; member++) {
        const char *name = strchr(member->key, '.') + 1;
        const json_t *path = member->type == OPTION_FILE ? json_object_get(object, name) : NULL;
        ok = !path ||
             json_object_set_new(object, name, accept_file(member, path, folder, error)) == 0;
    }
    if (ok)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *accept_by_type(const struct option *option, const json_t *value, const char *folder,
                              struct error *error)
{
    bool says_null = json_is_string(value) && strcmp(json_string_value(value), "null") == 0;
    if (!option->fallback && (json_is_null(value) || says_null))
        return json_null();
    switch (option->type) {
    case OPTION_BOOLEAN:
        return accept_boolean(value, error);
    case OPTION_CHOICE:
        return accept_choice(option, value, error);
    case OPTION_TEXT:
        return json_is_string(value) ? json_deep_copy(value) : refuse(value, "text", error);
    case OPTION_FILE:
        return accept_file(option, value, folder, error);
    case OPTION_OBJECT:
        return accept_object(option, value, folder, error);
    case OPTION_LIST:
        return accept_list(option, value, folder, error);
    default:
        return accept_number(option, value, error);
    }
}

json_t *option_accept(const struct option *option, const json_t *value, const char *folder,
                      struct error *error)
{
    json_t *canonical = accept_by_type(option, value, folder, error);
    if (!canonical) /* if no check said why, jansson could not make the value */
        error_set(error, ERROR_RUN, "out of memory, or a path that is not UTF-8");
    return canonical;
}

json_t *option_default(const struct option *option, struct error *error)
{
    json_t *written = option->fallback ? json_string(option->fallback) : json_null();
    json_t *canonical = option_accept(option, written, ".", error);
    json_decref(written);
    return canonical;
}

static int choice_position(const struct option *option, const char *name)
{
    for (int at = 0; name && option_choice(option, (size_t)at); at++)
        if (strcmp(option_choice(option, (size_t)at), name) == 0)
            return at;
    return UNSET;
}

void options_read(const struct option *table, const json_t *values, void *out)
{
    for (const struct option *option = table; option->key; option++) {
        const json_t *value = json_object_get(values, option->key);
        void *field = (char *)out + option->offset;
        switch (option->type) {
        case OPTION_INTEGER:
        case OPTION_BYTES:
        case OPTION_DURATION:
            *(int64_t *)field = json_is_null(value) ? UNSET : (int64_t)option_number(option, value);
            break;
        case OPTION_REAL:
        case OPTION_RATE:
            *(double *)field = option_number(option, value);
            break;
        case OPTION_BOOLEAN:
            *(bool *)field = json_is_true(value);
            break;
        case OPTION_CHOICE:
            *(int *)field = choice_position(option, json_string_value(value));
            break;
        case OPTION_TEXT:
        case OPTION_FILE:
            *(const char **)field = json_string_value(value);
            break;
        case OPTION_OBJECT:
        case OPTION_LIST:
            *(const json_t **)field = value;
            break;
        }
    }
}
