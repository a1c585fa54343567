#include "config/json_file.h"

#include "base/base.h"
#include "base/memory.h"
#include "config/loose_json.h"
#include "files/output.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { LARGEST_DOCUMENT = 16 * MIB };

json_t *json_object_from_text(const char *text, const char *name, struct error *error)
{
    char *strict = strdup(text);
    if (!strict) {
        error_set(error, ERROR_RUN, "out of memory");
        return NULL;
    }
    json_blank_extras(strict);
    json_error_t problem;
    json_t *document = json_loads(strict, JSON_REJECT_DUPLICATES, &problem);
    free(strict);
    if (json_is_object(document))
        return document;
    if (document)
        error_set(error, ERROR_INPUT, "%s: expected a JSON object, in braces", name);
    else
        error_set(error, ERROR_INPUT, "%s:%d:%d: not valid JSON: %s", name, problem.line,
                  problem.column, problem.text);
    json_decref(document);
    return NULL;
}

char *read_document(const char *path, struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        error_set(error, ERROR_INPUT, "%s: %s", path, strerror(errno));
        return NULL;
    }
    char *bytes = NULL, *text = NULL;
    size_t length = 0, capacity = 0;
    while (!feof(file) && !ferror(file) && length < LARGEST_DOCUMENT &&
           array_reserve(bytes, capacity, length + 4 * KIB, error))
        length += fread(bytes + length, 1, capacity - length, file);
    if (ferror(file))
        error_set(error, ERROR_INPUT, "%s: %s", path, strerror(errno));
    else if (length >= LARGEST_DOCUMENT)
        error_set(error, ERROR_INPUT, "%s: expected JSON of less than 16 MiB", path);
    else if (bytes && feof(file) && !(text = text_to_utf8(bytes, length, error)))
        error_prefix(error, "%s: not valid JSON", path);
    fclose(file);
    free(bytes);
    return text;
}

json_t *json_object_from_file(const char *path, struct error *error)
{
    char *text = read_document(path, error);
    json_t *document = text ? json_object_from_text(text, path, error) : NULL;
    free(text);
    return document;
}

bool json_save(const json_t *value, const char *path, const struct input_files *inputs,
               struct error *error)
{
    struct output output;
    if (!value)
        return fail_memory(error);
    if (!output_open(&output, path, inputs, error))
        return false;
    json_dumpf(value, output.file, JSON_STYLE | JSON_INDENT(2));
    fputc('\n', output.file);
    return output_close(&output, true, error);
}

json_t *json_parent_of(json_t *root, const char **path, json_t *(*new_section)(void),
                       const char *members_key)
{
    for (json_t *section = root;;) {
        json_t *members = members_key ? json_object_get(section, members_key) : section;
        size_t length = strcspn(*path, ".");
        if (!(*path)[length])
            return members;
        if (!json_object_getn(members, *path, length))
            json_object_setn_new(members, *path, length, new_section());
        section = json_object_getn(members, *path, length);
        *path += length + 1;
    }
}

json_t *json_nest(const json_t *flat)
{
    json_t *root = json_object(), *value;
    const char *path;
    json_object_foreach ((json_t *)flat, path, value) {
        const char *key = path;
        json_t *parent = json_parent_of(root, &key, json_object, NULL);
        if (json_object_set_new(parent, key, json_deep_copy(value)) != 0) {
            json_decref(root);
            return NULL;
        }
    }
    return root;
}

json_t *json_text(const char *text)
{
    json_t *string = json_string(text);
    char *ascii = string ? NULL : strdup(text);
    if (!ascii)
        return string;
    for (char *at = ascii; *at; at++)
        if (*at & 0x80)
            *at = '?';
    string = json_string(ascii);
    free(ascii);
    return string;
}

json_t *json_number_or_null(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

void json_append_format(json_t *array, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    json_array_append_new(array, json_text(text));
}

void json_append_count(json_t *array, uint64_t count, const char *what)
{
    char text[512];
    size_t length = 0;
    for (bool is_shown = true; *what && length + 1 < sizeof text; what++) {
        if (*what == '{' || *what == '|' || *what == '}')
            is_shown = *what == '}' || (*what == '{') == (count == 1);
        else if (is_shown)
            text[length++] = *what;
    }
    if (count > 0)
        json_append_format(array, "%llu %.*s", (unsigned long long)count, (int)length, text);
}
