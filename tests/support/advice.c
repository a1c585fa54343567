#include "tests/support/advice.h"

const json_t *option_in(const json_t *advice, const char *name)
{
    const json_t *option;
    size_t at;
    json_array_foreach (json_object_get(advice, "options"), at, option)
        if (strcmp(text_at(option, "name"), name) == 0)
            return option;
    ck_abort_msg("there is no option %s", name);
    return NULL;
}

double stored_by(const json_t *advice, const char *name)
{
    return number_in(option_in(advice, name), "stored_bytes");
}

double bound_of(const json_t *advice, const char *name, const char *end)
{
    return number_in(json_object_get(option_in(advice, name), end), "stored_bytes");
}

const char *sentences_in(const json_t *advice, const char *key)
{
    const char *all = "";
    for (size_t at = 0; at < json_array_size(json_object_get(advice, key)); at++)
        all = format("%s%s\n", all,
                     json_string_value(json_array_get(json_object_get(advice, key), at)));
    return all;
}

const json_t *planned_for(const json_t *advice, const char *place)
{
    const json_t *entry;
    size_t at;
    json_array_foreach (json_object_get(advice, "plan"), at, entry)
        if (strcmp(text_at(entry, "place"), place) == 0)
            return entry;
    ck_abort_msg("the plan has no place %s", place);
    return NULL;
}
