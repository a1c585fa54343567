/* The schema is of a config as it is best written. The program also takes a number in quotes and a
 * name in any case, and checks the bounds of a quantity that has a unit. */
#include "cli/help/help.h"

#include "catalog/schema.h"
#include "cli/help/option_list.h"
#include "config/json_file.h"

#include <string.h>

#define NUMBER "^\\+?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]+)? *"
#define SIZE_UNIT "([kKmMgGtTpP][iI]?[bB]?|[bB])"

/* A dotted key stands for nested ones, and is left to the program. */
static json_t *new_section(void)
{
    return json_pack("{ss s{} s{s{}} sb}", "type", "object", "properties", "patternProperties",
                     "\\.", "additionalProperties", false);
}

static json_t *describe_choices(const struct hiods_option *option)
{
    json_t *names = option->fallback ? json_array() : json_pack("[n]");
    for (size_t at = 0; option_choice(option, at); at++)
        json_array_append_new(names, json_string(option_choice(option, at)));
    return json_pack("{so}", "enum", names);
}

static json_t *describe_quantity(const struct hiods_option *option, const char *type,
                                 const char *pattern)
{
    /* The only time that needs no unit is 0. */
    double most = option->type == HIODS_DURATION ? 0 : option->max;
    return json_pack("{s[ss*] sf sf ss*}", "type", type, pattern ? "string" : NULL, "minimum",
                     option->min, "maximum", most, "pattern", pattern);
}

static void add_option(json_t *root, const struct hiods_option *option, struct error *error);

static json_t *describe_type(const struct hiods_option *option, struct error *error)
{
    switch (option->type) {
    case HIODS_INTEGER:
        return describe_quantity(option, "integer", NULL);
    case HIODS_REAL:
        return describe_quantity(option, "number", NUMBER "%$");
    case HIODS_BYTES:
        return describe_quantity(option, "integer", NUMBER "(" SIZE_UNIT ")?$");
    case HIODS_RATE:
        return describe_quantity(option, "integer", NUMBER "(" SIZE_UNIT "(/s)?)?$");
    case HIODS_DURATION:
        return describe_quantity(option, "integer", "^0$|" NUMBER "(ns|us|µs|ms|s|min|h|d)$");
    case HIODS_BOOLEAN:
        return json_pack("{s[s]}", "type", "boolean");
    case HIODS_CHOICE:
        return describe_choices(option);
    case HIODS_OBJECT: /* the keys of the section of its name */
        return json_pack("{s[{ss} {ss+}]}", "anyOf", "type", "null", "$ref", "#/properties/",
                         option->key);
    case HIODS_LIST: {
        json_t *item = new_section();
        for (size_t at = 0; option_item(option, at); at++)
            add_option(item, option_item(option, at), error);
        return json_pack("{s[s] si sI so}", "type", "array", "minItems", 1, "maxItems",
                         (json_int_t)option->max, "items", item);
    }
    default:
        return json_pack("{s[s]}", "type", "string");
    }
}

static json_t *describe(const struct hiods_option *option, struct error *error)
{
    json_t *schema = describe_type(option, error);
    if (!option->fallback)
        json_array_append_new(json_object_get(schema, "type"), json_string("null"));
    json_object_set_new(schema, "description",
                        option_is_numeric(option)
                            ? json_sprintf("%s From %s.", option->help, option_values(option).text)
                            : json_string(option->help));
    json_object_set_new(schema, "default", option_default(option, error));
    return schema;
}

static void add_option(json_t *root, const struct hiods_option *option, struct error *error)
{
    const char *name = option->key;
    json_t *members = json_parent_of(root, &name, new_section, "properties");
    if (json_object_set_new(members, name, describe(option, error)) != 0)
        error_set(error, ERROR_RUN, "out of memory");
}

json_t *config_json_schema(const struct plugins *plugins, struct error *error)
{
    json_t *root = json_pack("{ss ss}", "$schema", "http://json-schema.org/draft-07/schema#",
                             "title", "hiods-sim config");
    json_object_update_new(root, new_section());
    json_object_set_new(json_object_get(root, "properties"), "$schema",
                        json_pack("{ss}", "type", "string"));
    for (size_t table = 0; full_schema(plugins, table); table++)
        for (const struct hiods_option *option = full_schema(plugins, table); option->key; option++)
            add_option(root, option, error);
    if (!error->kind)
        return root;
    json_decref(root);
    return NULL;
}
