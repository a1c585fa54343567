/* hiods-sim help [COMMAND], and the --help of each command. */
#include "cli/help/help.h"

#include "cli/print/wrap.h"
#include "results/conclusions/prose.h"

#include <string.h>

enum { AS_TEXT, AS_MAN, AS_BASH };

static const char *const formats[] = {"text", "man", "bash", NULL};
static const struct flag format_flag = {
    "format", "FORMAT", .help = "text (default), man for the man page, or bash for completion"};

static void print_entry(FILE *out, const struct command *command)
{
    fprintf(out, "  %s\n      %s\n", command_usage(command).text, command->summary);
}

/* Each heading stands before the command that it names. The first three follow the manual's guides.
 */
static const char *const sections[][2] = {
    {"advise", "For the administrator: decide whether to deduplicate, and with what"},
    {"sweep", "For the researcher: study schemes and controllers"},
    {"volume create", "For the engineer: serve a volume, and hold the simulator to real hardware"},
    {"example", "Reference"},
};

void print_overview(FILE *out)
{
    fputs("hiods-sim " PURPOSE ".\n\n", out);
    const struct command *command;
    for (size_t at = 0, section = 0; (command = command_at(at)); at++) {
        if (section < COUNT_OF(sections) && strcmp(command->name, sections[section][0]) == 0)
            fprintf(out, "\n%s\n", sections[section++][1]);
        print_entry(out, command);
    }
    fputs("  hiods-sim --version\n\nEach takes --help. Exit status: " EXIT_STATUSES ".\n", out);
}

bool print_group(const char *word)
{
    size_t length = strlen(word), count = 0;
    const struct command *command;
    for (size_t at = 0; (command = command_at(at)); at++) {
        if (strncmp(command->name, word, length) == 0 && command->name[length] == ' ') {
            print_entry(stdout, command);
            count++;
        }
    }
    return count > 0;
}

static void print_flag(const struct flag *flag)
{
    printf("  %-25s %s\n", flag_usage(flag).text, flag->help);
}

/* Prints the globs that admit keys, or those that refuse them. */
static void print_keys(const char *const *globs, bool refuses)
{
    struct prose list = {0};
    for (; *globs; globs++)
        if ((**globs == '!') == refuses && strcmp(*globs, "*") != 0)
            say(&list, "%s%s", *list.text ? ", " : "", *globs + refuses);
    if (*list.text)
        print_wrapped(list.text, printf(refuses ? "It does not take " : "\n--set takes "), 0);
}

void print_command_help(const struct command *command)
{
    printf("usage: %s\n\n%s.\n", command_usage(command).text, command->summary);
    if (command->details)
        printf("%s\n", command->details);
    putchar('\n');
    for (const struct flag *const *flag = command->flags; *flag; flag++)
        print_flag(*flag);
    print_flag(&help_flag);
    if (command->keys) {
        print_keys(command->keys, false);
        print_keys(command->keys, true);
    }
    printf("\nexample: hiods-sim %s\n", command->example);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    int format = AS_TEXT;
    size_t used;
    const struct command *command =
        command_find(arguments->operands, arguments->operand_count, &used);
    if (!argument_choice(arguments, &format_flag, (struct hiods_option){.choices = formats},
                         &format, error))
        return false;
    if (used == 0 && arguments->operand_count > 0)
        return print_group(arguments->operands[0]) ||
               fail_input(error, "there is no command \"%s\"; did you mean \"%s\"?",
                          arguments->operands[0], command_nearest(arguments->operands[0]));
    if (format != AS_TEXT && used > 0)
        return fail_input(error, "--format %s covers all commands, so name none", formats[format]);
    if (format == AS_MAN)
        print_man_page();
    else if (format == AS_BASH)
        print_bash_completion();
    else if (used > 0)
        print_command_help(command);
    else
        print_overview(stdout);
    return true;
}

const struct command help_command = {
    .name = "help",
    .operands = "[COMMAND]",
    .summary = "Describe the commands, or one of them",
    .example = "help trace stats",
    .most_operands = 2,
    .flags = FLAGS(&format_flag),
    .run = run,
};
