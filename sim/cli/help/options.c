/* hiods-sim options [PREFIX]: the configuration reference, from the option tables. */
#include "cli/help/help.h"

#include "cli/shared/common.h"
#include "study/schema.h"

#include <string.h>

static const struct flag schema_flag = {"schema",
                                        .help = "print a JSON Schema of all, for editors"};

struct phrase option_values(const struct option *option)
{
    static const char *const kinds[] = {
        [OPTION_BOOLEAN] = "`true`, `false`", [OPTION_CHOICE] = "",       [OPTION_TEXT] = "text",
        [OPTION_FILE] = "name or path",       [OPTION_OBJECT] = "object", [OPTION_LIST] = "list"};
    struct phrase values;
    enum dimension dimension = option_dimension(option);
    if (option_is_numeric(option))
        snprintf(values.text, sizeof values.text, "%s to %s%s%s",
                 quantity_exact(option->min, dimension).text,
                 quantity_exact(option->max, dimension).text, option->unit ? " " : "",
                 option->unit ? option->unit : "");
    else
        snprintf(values.text, sizeof values.text, "%s", kinds[option->type]);
    for (size_t at = 0; option->type == OPTION_CHOICE && option_choice(option, at); at++) {
        size_t used = strlen(values.text);
        snprintf(values.text + used, sizeof values.text - used, "%s`%s`", at ? ", " : "",
                 option_choice(option, at));
    }
    return values;
}

size_t each_option(const char *prefix, void (*visit)(const char *key, const struct option *option))
{
    size_t count = 0;
    const struct option *option;
    for (size_t table = 0; (option = full_schema(table)); table++) {
        for (; option->key; option++) {
            if (strncmp(option->key, prefix, strlen(prefix)) != 0)
                continue;
            visit(option->key, option);
            count++;
            for (const struct option *item = option->items; item && item->key; item++) {
                char key[128];
                snprintf(key, sizeof key, "%s.N.%s", option->key, item->key);
                visit(key, item);
            }
        }
    }
    return count;
}

static void pass_over(const char *key, const struct option *option)
{
    (void)key, (void)option;
}

static void print_row(const char *key, const struct option *option)
{
    printf("| `%s` | `%s` | %s | %s |\n", key, option->fallback ? option->fallback : "null",
           option_values(option).text, option->help);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *prefix = arguments->operand_count ? arguments->operands[0] : "";
    if (has_flag(arguments, &schema_flag)) {
        json_t *schema = config_json_schema(error);
        if (schema)
            print_json(schema);
        json_decref(schema);
        return !error->kind;
    }
    if (each_option(prefix, pass_over) == 0)
        return fail_input(error, "no key begins with \"%s\"", prefix);
    puts("| key | default | values | meaning |\n|---|---|---|---|");
    each_option(prefix, print_row);
    return true;
}

const struct command options_command = {
    .name = "options",
    .operands = "[PREFIX]",
    .summary = "List the config keys, with their defaults and bounds",
    .example = "options controller.pid",
    .most_operands = 1,
    .flags = FLAGS(&schema_flag),
    .run = run,
};
