/* These helpers read, write and build the JSON documents that users keep. */
#pragma once

#include "files/input_files.h"

#include <jansson.h>
#include <math.h>
#include <stdint.h>

/* Real numbers keep 15 digits, so that 0.15 is written as 0.15. */
enum { JSON_STYLE = JSON_REAL_PRECISION(15) | JSON_ENCODE_ANY };

/* Returns the whole of a small text file, as UTF-8. The caller frees it. */
char *read_document(const char *path, struct error *error);
/* The document must be one object with no repeated key. An error names the file, and a syntax error
 * also gives the line. */
json_t *json_object_from_file(const char *path, struct error *error);
json_t *json_object_from_text(const char *text, const char *name, struct error *error);

/* Writes the value with indentation. The file is replaced only once the new one is complete. */
bool json_save(const json_t *value, const char *path, const struct input_files *inputs,
               struct error *error);

/* Follows a dotted path from the root, adding any section that is missing. Returns the object in
 * which the last part belongs, and leaves `*path` at that part. A section keeps its members under
 * `members_key`, or in itself if that is NULL. */
json_t *json_parent_of(json_t *root, const char **path, json_t *(*new_section)(void),
                       const char *members_key);

/* Turns {"a.b": 1} into {"a": {"b": 1}}. Returns NULL if memory runs out. */
json_t *json_nest(const json_t *flat);

/* Makes a JSON string from any bytes. If they are not UTF-8, those outside ASCII become '?'. */
json_t *json_text(const char *text);
/* Returns null for NaN or infinity, which JSON cannot represent. */
json_t *json_number_or_null(double number);
__attribute__((format(printf, 2, 3))) void json_append_format(json_t *array, const char *format,
                                                              ...);

/* Appends the string "COUNT WHAT" to the array, unless the count is 0. In `what`, "{file|files}"
 * gives the singular and the plural. */
void json_append_count(json_t *array, uint64_t count, const char *what);

static inline double number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static inline const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}
