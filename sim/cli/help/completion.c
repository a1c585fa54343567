/* Bash completion: tables of the commands, flags and keys, and then the script that reads them. */
#include "cli/help/help.h"

#include "cli/help/option_list.h"
#include "files/embedded.h"

static void print_key(const char *key, const struct hiods_option *option, size_t before)
{
    (void)before;
    printf("    [%s]='%s", key, option->type == HIODS_BOOLEAN ? "true false" : "");
    for (size_t at = 0; option->type == HIODS_CHOICE && option_choice(option, at); at++)
        printf("%s ", option_choice(option, at));
    puts("'");
}

void print_bash_completion(void)
{
    puts("declare -gA _hiods_sim_flags=(");
    const struct command *command;
    for (size_t at = 0; (command = command_at(at)); at++) {
        printf("    ['%s']='--help%s", at ? command->name : "-", at ? "" : " --version");
        for (const struct flag *const *flag = command->flags; *flag; flag++)
            printf(" --%s", (*flag)->name);
        puts("'");
    }
    puts(")\ndeclare -gA _hiods_sim_values=(");
    each_option(NULL, "", print_key);
    printf(")\n%s", embedded_text("scripts/completion.bash"));
}
