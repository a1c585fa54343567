/* hiods-sim example [NAME] */
#include "cli/setup/config.h"

#include "config/suggest.h"
#include "files/embedded.h"

#include <string.h>

static const struct flag list_flag = {"list", .help = "name the built-in configs and profiles"};

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *name = arguments->operand_count ? arguments->operands[0] : "starter";
    const char *text = embedded_text("configs/%s.json", name);
    text = text ? text : built_in_config(name);
    bool lists = has_flag(arguments, &list_flag);
    const char *containing = NULL;
    struct suggestion suggestion = {.typed = name};
    for (const struct embedded_file *file = embedded_files; file->path; file++) {
        if (!is_config_path(file->path))
            continue;
        suggestion_consider(&suggestion, file->path);
        containing = !containing && strstr(file->path, name) ? file->path : containing;
        if (lists)
            puts(file->path);
    }
    if (text && !lists)
        fputs(text, stdout);
    return text || fail_input(error, "no config \"%s\" is built in; the nearest of --list is %s",
                              name, containing ? containing : suggestion.nearest);
}

const struct command example_command = {
    .name = "example",
    .operands = "[NAME]",
    .summary = "Print a starter config, or one of the built-in configs and profiles",
    .details = "Any command also takes a listed config as its CONFIG, from any folder.",
    .example = "example > my.json",
    .most_operands = 1,
    .flags = FLAGS(&list_flag),
    .rules = RULES({&list_flag, .relation = TAKES_NO_OPERAND}),
    .run = run,
};
