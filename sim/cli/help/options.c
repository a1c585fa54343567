/* hiods-sim options [PREFIX]: the configuration reference, from the option tables. */
#include "cli/common.h"
#include "study/schema.h"

#include <string.h>

static void print_values(const struct option *option)
{
    static const char *const kinds[] = {[OPTION_BOOLEAN] = "`true`, `false`",
                                        [OPTION_TEXT] = "text",
                                        [OPTION_FILE] = "name or path",
                                        [OPTION_OBJECT] = "object",
                                        [OPTION_LIST] = "list"};
    enum dimension dimension = option_dimension(option);
    if (option_is_numeric(option))
        printf("%s to %s%s%s", quantity_exact(option->min, dimension).text,
               quantity_exact(option->max, dimension).text, option->unit ? " " : "",
               option->unit ? option->unit : "");
    else if (option->type != OPTION_CHOICE)
        fputs(kinds[option->type], stdout);
    for (size_t at = 0; option->type == OPTION_CHOICE && option_choice(option, at); at++)
        printf("%s`%s`", at ? ", " : "", option_choice(option, at));
}

static void print_row(const char *parent, const struct option *option)
{
    printf("| `%s%s%s` | `%s` | ", parent, *parent ? ".N." : "", option->key,
           option->fallback ? option->fallback : "null");
    print_values(option);
    printf(" | %s |\n", option->help);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *prefix = arguments->operand_count ? arguments->operands[0] : "";
    const struct option *option;
    size_t printed = 0;
    for (size_t table = 0; (option = full_schema(table)); table++) {
        for (; option->key; option++) {
            if (strncmp(option->key, prefix, strlen(prefix)) != 0)
                continue;
            if (printed++ == 0)
                puts("| key | default | values | meaning |\n|---|---|---|---|");
            print_row("", option);
            for (const struct option *item = option->items; item && item->key; item++)
                print_row(option->key, item);
        }
    }
    return printed > 0 || fail_input(error, "no key begins with \"%s\"", prefix);
}

const struct command options_command = {
    .name = "options",
    .operands = "[PREFIX]",
    .summary = "List the config keys, with their defaults and bounds",
    .most_operands = 1,
    .flags = FLAGS(NULL),
    .run = run,
};
