/* hiods-sim options [PREFIX]: the configuration reference, from the option tables. */
#include "cli/help/help.h"

#include "cli/command.h"
#include "cli/help/option_list.h"
#include "cli/print/print.h"

static const struct flag schema_flag = {"schema",
                                        .help = "print a JSON Schema of all, for editors"};

static void print_row(const char *key, const struct hiods_option *option, size_t before)
{
    if (before == 0)
        puts("| key | default | values | meaning |\n|---|---|---|---|");
    printf("| `%s` | `%s` | %s | %s |\n", key, option->fallback ? option->fallback : "null",
           option_values(option).text, option->help);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *prefix = arguments->operand_count ? arguments->operands[0] : "";
    if (has_flag(arguments, &schema_flag)) {
        json_t *schema = config_json_schema(arguments->plugins, error);
        if (schema)
            print_json(schema);
        json_decref(schema);
        return !error->kind;
    }
    return each_option(arguments->plugins, prefix, print_row) > 0 ||
           fail_input(error, "no key begins with \"%s\"", prefix);
}

const struct command options_command = {
    .name = "options",
    .operands = "[PREFIX]",
    .summary = "List the config keys, with their defaults and bounds",
    .example = "options controller.pid",
    .most_operands = 1,
    .flags = FLAGS(&schema_flag, &plugin_flag),
    .rules = RULES({&schema_flag, .relation = TAKES_NO_OPERAND}),
    .run = run,
};
