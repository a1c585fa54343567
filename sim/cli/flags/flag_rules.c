#include "cli/flags/flag_rules.h"

#include <string.h>

static bool is_listed(const struct flag *flag, const struct flag *const *list)
{
    while (*list && *list != flag)
        list++;
    return *list != NULL;
}

static bool check_rule(const struct arguments *arguments, const struct flag_rule *rule,
                       struct error *error)
{
    const char *name = rule->flag->name;
    if (rule->relation == NEEDS)
        return has_flag(arguments, *rule->others) ||
               fail_input(error, "--%s needs --%s", name, (*rule->others)->name);
    if (rule->relation == TAKES_NO_OPERAND)
        return arguments->operand_count == 0 ||
               fail_input(error, "--%s does not go with \"%s\"; leave one of them out", name,
                          arguments->operands[0]);
    for (size_t at = 0; at < arguments->given_count; at++) {
        const struct flag *other = arguments->given[at].flag;
        if (other == rule->flag || is_listed(other, rule->others) != (rule->relation == EXCLUDES))
            continue;
        if (other != &db_flag)
            return fail_input(error, "--%s does not go with --%s; leave one of them out", name,
                              other->name);
        /* A script may well give every command its database. */
        fprintf(stderr, "hiods-sim: warning: --db has no effect with --%s\n", name);
    }
    return true;
}

bool check_flag_rules(const struct arguments *arguments, struct error *error)
{
    for (const struct flag_rule *rule = arguments->command->rules; rule && rule->flag; rule++)
        if (has_flag(arguments, rule->flag) && !check_rule(arguments, rule, error))
            return false;
    for (const struct flag *const *flag = arguments->command->flags; *flag; flag++) {
        const char *last = argument(arguments, *flag, ""), *value;
        size_t at = 0;
        while ((value = argument_at(arguments, *flag, at++)) && strcmp(value, last) == 0)
            continue;
        if (value && !(*flag)->repeats)
            fprintf(stderr,
                    "hiods-sim: warning: --%s was given more than once, and only the last counts\n",
                    (*flag)->name);
    }
    return true;
}
