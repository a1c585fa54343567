/* The schema is of a config as it is best written. The program also takes a number in quotes and a
 * name in any case, and checks the bounds of a quantity that has a unit. */
#include "cli/help/help.h"

#include "cli/help/option_list.h"
#include "config/json_file.h"
#include "study/schema.h"

#include <string.h>

#define NUMBER "^\\+?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]+)? *"
#define SIZE_UNIT "([kKmMgGtTpP][iI]?)?[bB]"

/* A dotted key stands for nested ones, and is left to the program. */
static json_t *new_section(void)
{
    return json_pack("{ss s{} s{s{}} sb}", "type", "object", "properties", "patternProperties",
                     "\\.", "additionalProperties", false);
}

static json_t *describe_choices(const struct option *option)
{
    json_t *names = option->fallback ? json_array() : json_pack("[n]");
    for (size_t at = 0; option_choice(option, at); at++)
        json_array_append_new(names, json_string(option_choice(option, at)));
    return json_pack("{so}", "enum", names);
}

static json_t *describe_quantity(const struct option *option, const char *type, const char *pattern)
{
    /* The only time that needs no unit is 0. */
    double most = option->type == OPTION_DURATION ? 0 : option->max;
    return json_pack("{s[ss*] sf sf ss*}", "type", type, pattern ? "string" : NULL, "minimum",
                     option->min, "maximum", most, "pattern", pattern);
}

static void add_option(json_t *root, const struct option *option, struct error *error);

static json_t *describe_type(const struct option *option, struct error *error)
{
    switch (option->type) {
    case OPTION_INTEGER:
        return describe_quantity(option, "integer", NULL);
    case OPTION_REAL:
        return describe_quantity(option, "number", NULL);
    case OPTION_BYTES:
        return describe_quantity(option, "integer", NUMBER "(" SIZE_UNIT ")?$");
    case OPTION_RATE:
        return describe_quantity(option, "integer", NUMBER "(" SIZE_UNIT "/s)?$");
    case OPTION_DURATION:
        return describe_quantity(option, "integer", "^0$|" NUMBER "(ns|us|µs|ms|s|min|h|d)$");
    case OPTION_BOOLEAN:
        return json_pack("{s[s]}", "type", "boolean");
    case OPTION_CHOICE:
        return describe_choices(option);
    case OPTION_OBJECT: /* the keys of the section of its name */
        return json_pack("{s[{ss} {ss+}]}", "anyOf", "type", "null", "$ref", "#/properties/",
                         option->key);
    case OPTION_LIST: {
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

static json_t *describe(const struct option *option, struct error *error)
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

static void add_option(json_t *root, const struct option *option, struct error *error)
{
    const char *name = option->key;
    json_t *members = json_parent_of(root, &name, new_section, "properties");
    if (json_object_set_new(members, name, describe(option, error)) != 0)
        error_set(error, ERROR_RUN, "out of memory");
}

json_t *config_json_schema(struct error *error)
{
    json_t *root = json_pack("{ss ss}", "$schema", "http://json-schema.org/draft-07/schema#",
                             "title", "hiods-sim config");
    json_object_update_new(root, new_section());
    json_object_set_new(json_object_get(root, "properties"), "$schema",
                        json_pack("{ss}", "type", "string"));
    for (size_t table = 0; full_schema(table); table++)
        for (const struct option *option = full_schema(table); option->key; option++)
            add_option(root, option, error);
    if (!error->kind)
        return root;
    json_decref(root);
    return NULL;
}
