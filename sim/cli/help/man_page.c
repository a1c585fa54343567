#include "cli/help/help.h"

#include "cli/help/option_list.h"
#include "results/result.h"

/* A line of text, with what is in backquotes in bold. The page says that it is UTF-8. */
static void print_line(const char *lead, const char *text)
{
    bool bold = false;
    printf("%s\\&", lead);
    for (; *text; text++) {
        if (*text == '`')
            fputs((bold = !bold) ? "\\fB" : "\\fR", stdout);
        else if (*text == '\\' || *text == '-' || *text == '\'')
            fputs(*text == '\\' ? "\\e" : *text == '-' ? "\\-" : "\\(aq", stdout);
        else
            putchar(*text);
    }
    puts("\\fR");
}

static void print_command(const struct command *command)
{
    print_line(".SS ", command_usage(command).text);
    printf("%s.\n", command->summary);
    if (command->details)
        print_line("", command->details);
    for (const struct flag *const *flag = command->flags; *flag; flag++) {
        print_line(".TP\n\\fB", flag_usage(*flag).text);
        print_line("", (*flag)->help);
    }
    print_line(".PP\nExample: \\fBhiods\\-sim ", command->example);
}

static void print_option(const char *key, const struct hiods_option *option, size_t before)
{
    (void)before;
    print_line(".TP\n\\fB", key);
    print_line("", option->help);
    print_line(".br\nValues: ", option_values(option).text);
    print_line(".br\nDefault: ", option->fallback ? option->fallback : "null");
}

void print_man_page(void)
{
    puts(".\\\" -*- coding: utf-8 -*-\n"
         ".TH HIODS\\-SIM 1 \"\" \"hiods\\-sim " HIODS_SIM_VERSION "\"\n"
         ".nh\n.ad l\n"
         ".SH NAME\nhiods\\-sim \\- " PURPOSE "\n"
         ".SH SYNOPSIS\n.nf");
    for (size_t at = 0; command_at(at); at++)
        print_line("", command_usage(command_at(at)).text);
    print_line("", "hiods-sim --version");
    puts(".fi\n.SH DESCRIPTION");
    print_line("", "Given a block trace and a JSON config, hiods-sim tells which deduplication "
                   "scheme and settings meet an I/O goal and save the most space. Each run is "
                   "stored in an SQLite database. `hiods-sim example` prints a config to start "
                   "from, and each command takes `--help`.");
    puts(".SH COMMANDS");
    for (size_t at = 0; command_at(at); at++)
        print_command(command_at(at));
    puts(".SH CONFIGURATION");
    print_line("", "A config is one JSON object, in which a dotted key below is nested. Every key "
                   "has a default. Sizes and times take units, as in `64GiB` and `3ms`.");
    each_option(NULL, "", print_option);
    puts(".SH EXIT STATUS\n" EXIT_STATUSES ".\n.SH SEE ALSO");
    print_line("", "The manual is in `share/doc/hiods-sim`, and sample traces, Slurm scripts and "
                   "the JSON Schema are in `share/hiods-sim`, under the prefix of the install.");
}
