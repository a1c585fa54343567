#include "config/option.h"

#include "config/suggest.h"
#include "files/embedded.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static json_t *refuse(const json_t *value, const char *expected, struct error *error)
{
    char *shown = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    error_set(error, ERROR_INPUT, "expected %s, not %.80s", expected, shown ? shown : "this");
    free(shown);
    return NULL;
}

json_t *option_from_number(const struct hiods_option *option, double number)
{
    if (option->type == HIODS_REAL) /* no more digits than are stored, so a rerun is exact */
        return json_real(round_to_digits(number, 15));
    if (option->type == HIODS_INTEGER)
        return json_integer(llround(number));
    return json_string(quantity_exact(round(number), option_dimension(option)).text);
}

double option_number(const struct hiods_option *option, const json_t *canonical)
{
    double number = NAN;
    if (json_is_number(canonical))
        return json_number_value(canonical);
    if (json_is_string(canonical))
        quantity_parse(json_string_value(canonical), option_dimension(option), &number);
    return number;
}

const char *option_text(const json_t *value, struct quantity_text *room)
{
    if (json_is_string(value))
        return json_string_value(value);
    if (json_is_boolean(value))
        return json_is_true(value) ? "true" : "false";
    if (!json_is_number(value))
        return json_is_null(value) ? "null" : "";
    *room = quantity_exact(json_number_value(value), DIMENSION_NONE);
    return room->text;
}

json_t *option_setting(const struct hiods_option *option, double number)
{
    json_t *value = option_from_number(option, fmin(fmax(number, option->min), option->max));
    json_t *text = json_string(option_text(value, &(struct quantity_text){0}));
    json_decref(value);
    return text;
}

static json_t *accept_scalar(const struct hiods_option *option, const json_t *value,
                             struct error *error)
{
    double number;
    struct expectation expected;
    if (!option_parse(option, option_text(value, &(struct quantity_text){0}), &number, &expected))
        return refuse(value, expected.text, error);
    if (option->type == HIODS_BOOLEAN)
        return json_boolean(number == 1);
    if (option->type == HIODS_CHOICE)
        return json_string(option_choice(option, (size_t)number));
    /* Block sizes, and sizes that a unit would not shorten, stay plain numbers. */
    if (option->type == HIODS_BYTES && (number < 10000 || option->power_of_two))
        return json_integer((json_int_t)number);
    return option_from_number(option, number);
}

static json_t *accept_file(const struct hiods_option *option, const json_t *value,
                           const char *folder, struct error *error)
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

static bool accept_item(const struct hiods_option *list, const json_t *item, const char *folder,
                        json_t *out, struct error *error)
{
    if (!json_is_object(item))
        return refuse(item, "an object", error) != NULL;
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)item, key, value) {
        if (option_find_item(list, key))
            continue;
        struct suggestion suggestion = {.typed = key};
        for (size_t at = 0; option_item(list, at); at++)
            suggestion_consider(&suggestion, option_item(list, at)->key);
        return fail_input(error, "unknown key \"%s\"; did you mean \"%s\"?", key,
                          suggestion.nearest);
    }
    const struct hiods_option *option;
    for (size_t at = 0; (option = option_item(list, at)); at++) {
        value = json_object_get(item, option->key);
        value = value ? option_accept(option, value, folder, error) : option_default(option, error);
        if (!value)
            return fail_within(error, "%s", option->key);
        if (json_object_set_new(out, option->key, value) != 0)
            return fail_memory(error);
    }
    return true;
}

static json_t *accept_list(const struct hiods_option *option, const json_t *value,
                           const char *folder, struct error *error)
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
            !accept_item(option, json_array_get(items, at), folder, item, error)) {
            error_prefix(error, "item %zu", at);
            json_decref(list);
            list = NULL;
        }
    }
    json_decref(parsed);
    return list;
}

static json_t *accept_object(const struct hiods_option *option, const json_t *value,
                             const char *folder, struct error *error)
{
    json_t *object = json_is_string(value) ? json_loads(json_string_value(value), 0, NULL)
                                           : json_deep_copy(value);
    bool ok = json_is_object(object) || refuse(value, "an object", error);
    for (const struct hiods_option *member = option->items; ok && member->key; member++) {
        const char *name = strchr(member->key, '.') + 1;
        const json_t *path = member->type == HIODS_FILE ? json_object_get(object, name) : NULL;
        ok = !path ||
             json_object_set_new(object, name, accept_file(member, path, folder, error)) == 0;
    }
    if (ok)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *accept_by_type(const struct hiods_option *option, const json_t *value,
                              const char *folder, struct error *error)
{
    bool says_null = json_is_string(value) && strcmp(json_string_value(value), "null") == 0;
    if (!option->fallback && (json_is_null(value) || says_null))
        return json_null();
    switch (option->type) {
    case HIODS_TEXT:
        return json_is_string(value) ? json_deep_copy(value) : refuse(value, "text", error);
    case HIODS_FILE:
        return accept_file(option, value, folder, error);
    case HIODS_OBJECT:
        return accept_object(option, value, folder, error);
    case HIODS_LIST:
        return accept_list(option, value, folder, error);
    default:
        return accept_scalar(option, value, error);
    }
}

json_t *option_accept(const struct hiods_option *option, const json_t *value, const char *folder,
                      struct error *error)
{
    json_t *canonical = accept_by_type(option, value, folder, error);
    if (!canonical) /* if no check said why, jansson could not make the value */
        error_set(error, ERROR_RUN, "out of memory, or a path that is not UTF-8");
    return canonical;
}

json_t *option_default(const struct hiods_option *option, struct error *error)
{
    json_t *written = option->fallback ? json_string(option->fallback) : json_null();
    json_t *canonical = option_accept(option, written, ".", error);
    json_decref(written);
    return canonical;
}

void options_read(const struct hiods_option *table, const json_t *values, void *out)
{
    for (const struct hiods_option *option = table; option->key; option++) {
        const json_t *value = json_object_get(values, option->key);
        void *field = (char *)out + option->offset;
        assert(value && "the table is missing from the schema");
        if (option->type <= HIODS_CHOICE) {
            double number;
            option_parse(option, option_text(value, &(struct quantity_text){0}), &number,
                         &(struct expectation){0});
            option_store(option, number, out);
        } else if (option->type <= HIODS_FILE) {
            *(const char **)field = json_string_value(value);
        } else {
            *(const json_t **)field = value;
        }
    }
}

static void note_members(const struct hiods_option *option, const json_t *object,
                         bool doubts_decimal, json_t *notes)
{
    const struct hiods_option *member;
    for (size_t at = 0; (member = option_item(option, at)); at++) {
        char name[128];
        const char *key = option->type == HIODS_OBJECT ? strchr(member->key, '.') + 1 : member->key;
        snprintf(name, sizeof name, "%s: %s=", option->key, key);
        option_note_readings(member, name, json_object_get(object, key), doubts_decimal, notes);
    }
}

void option_note_readings(const struct hiods_option *option, const char *name, const json_t *value,
                          bool doubts_decimal, json_t *notes)
{
    struct quantity_text room;
    struct reading_text reading;
    const char *text = option_text(value, &room);
    if (option_reading(option, text, doubts_decimal, &reading))
        json_array_append_new(notes, json_sprintf("%s%s is read as %s", name, text, reading.text));
    if (!option->items || !value)
        return;
    json_t *parsed = json_loads(text, 0, NULL);
    value = parsed ? parsed : value;
    if (json_is_object(value))
        note_members(option, value, doubts_decimal, notes);
    for (size_t at = 0; at < json_array_size(value); at++)
        note_members(option, json_array_get(value, at), doubts_decimal, notes);
    json_decref(parsed);
}
