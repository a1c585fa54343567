#include "cli/command.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "config/suggest.h"

#include <string.h>

const struct flag set_flag = {"set", "KEY=VALUE",
                              .help = "override a config key by its dotted path", .repeats = true};
const struct flag db_flag = {"db", "FILE", .help = "results database (default results/results.db)",
                             .use = OPENS_DATABASE};
const struct flag json_flag = {"json", .help = "print the result as one JSON value"};
const struct flag check_flag = {
    "check", .help = "verify every read against the last write, and all counts at the end"};
const struct flag jobs_flag = {"jobs", "N", .help = "runs at a time (default: one for each core)",
                               'j'};
const struct flag memory_flag = {
    "memory", "SIZE", .help = "share the parsed trace if it fits in this (default 2GiB)"};
const struct flag plugin_flag = {
    "plugin", "FILE",
    .help = "load the schemes, controllers and metadata stores in this shared object",
    .use = READS_PATH, .repeats = true};
const struct flag help_flag = {"help", .help = "show this help", .letter = 'h'};

struct phrase command_usage(const struct command *command)
{
    struct phrase usage;
    snprintf(usage.text, sizeof usage.text, "hiods-sim %s%s%s", command->name,
             *command->name && *command->operands ? " " : "", command->operands);
    return usage;
}

struct phrase flag_usage(const struct flag *flag)
{
    char letter[] = {'-', flag->letter, ',', ' ', '\0'};
    struct phrase usage;
    snprintf(usage.text, sizeof usage.text, "%s--%s%s%s", flag->letter ? letter : "", flag->name,
             flag->value ? " " : "", flag->value ? flag->value : "");
    return usage;
}

/* getopt_long is not used, since it keeps its state in globals and accepts any prefix of a flag. */
static bool names_flag(const char *word, const struct flag *flag, const char **attached)
{
    size_t length = strlen(flag->name);
    if (word[1] == '-' && strncmp(word + 2, flag->name, length) == 0 &&
        (word[2 + length] == '\0' || word[2 + length] == '=')) {
        *attached = word[2 + length] ? word + 3 + length : NULL;
        return true;
    }
    *attached = word[2] ? word + 2 : NULL;
    return word[1] == flag->letter;
}

bool names_help_flag(const char *word)
{
    const char *attached;
    return word[0] == '-' && word[1] && names_flag(word, &help_flag, &attached) && !attached;
}

static const struct flag *find_flag(const struct command *command, const char *word,
                                    const char **attached, struct error *error)
{
    struct suggestion suggestion = {.typed = word + strspn(word, "-")};
    suggestion_consider(&suggestion, help_flag.name);
    if (names_flag(word, &help_flag, attached))
        return &help_flag;
    for (const struct flag *const *flag = command->flags; *flag; flag++) {
        if (names_flag(word, *flag, attached))
            return *flag;
        suggestion_consider(&suggestion, (*flag)->name);
    }
    error_set(error, ERROR_INPUT, "unknown flag %s; did you mean --%s?", word, suggestion.nearest);
    return NULL;
}

bool arguments_parse(struct arguments *arguments, const struct command *command, int argc,
                     char **argv, struct error *error)
{
    *arguments = (struct arguments){
        .command = command,
        .operands = (const char *const *)argv,
        .given = memory_alloc((size_t)argc, sizeof *arguments->given, error),
    };
    if (!arguments->given)
        return false;
    bool flags_ended = false;
    for (int at = 1; at < argc; at++) {
        const char *word = argv[at], *value;
        if (flags_ended || word[0] != '-' || word[1] == '\0') {
            argv[arguments->operand_count++] = argv[at];
            continue;
        }
        flags_ended = strcmp(word, "--") == 0;
        if (flags_ended)
            continue;
        const struct flag *flag = find_flag(command, word, &value, error);
        if (!flag)
            return false;
        if (!flag->value && value)
            return fail_input(error, "--%s takes no value", flag->name);
        if (flag->value && !value && !(value = argv[++at]))
            return fail_input(error, "--%s needs %s", flag->name, flag->value);
        arguments->wants_help |= flag == &help_flag;
        arguments->given[arguments->given_count++] = (struct given_flag){flag, value ? value : ""};
    }
    return arguments->wants_help ||
           (arguments->operand_count >= command->least_operands &&
            arguments->operand_count <= command->most_operands) ||
           fail_input(error, "usage: %s (see --help)", command_usage(command).text);
}

const char *argument_at(const struct arguments *arguments, const struct flag *flag, size_t at)
{
    for (size_t given = 0; given < arguments->given_count; given++)
        if (arguments->given[given].flag == flag && at-- == 0)
            return arguments->given[given].value;
    return NULL;
}

const char *argument(const struct arguments *arguments, const struct flag *flag,
                     const char *fallback)
{
    for (size_t given = arguments->given_count; given-- > 0;)
        if (arguments->given[given].flag == flag)
            return arguments->given[given].value;
    return fallback;
}

void announce_readings(const struct arguments *arguments, json_t *sentences)
{
    for (size_t at = 0; at < json_array_size(sentences); at++)
        fprintf(stderr, "hiods-sim: %s\n", json_string_value(json_array_get(sentences, at)));
    json_array_extend(arguments->readings, sentences);
    json_decref(sentences);
}

static void announce_reading(const struct arguments *arguments, const struct hiods_option *rule,
                             const json_t *written)
{
    char name[64];
    json_t *sentences = json_array();
    snprintf(name, sizeof name, "--%s ", rule->key);
    option_note_readings(rule, name, written, true, sentences);
    announce_readings(arguments, sentences);
}

/* Reads the flag's value, if it was used, into the field that the rule's type calls for. */
static bool read_by_rule(const struct arguments *arguments, const struct flag *flag,
                         struct hiods_option rule, void *field, struct error *error)
{
    const char *text = argument(arguments, flag, NULL);
    if (!text)
        return true;
    rule.key = flag->name;
    rule.fallback = ""; /* so that "null" is refused */
    json_t *written = json_text(text);
    json_t *values = json_pack("{so}", rule.key, option_accept(&rule, written, ".", error));
    bool ok = values || fail_within(error, "--%s", flag->name);
    if (ok)
        announce_reading(arguments, &rule, written);
    if (ok && option_is_numeric(&rule))
        *(double *)field = option_number(&rule, json_object_get(values, rule.key));
    else if (ok)
        options_read((struct hiods_option[]){rule, {0}}, values, field);
    json_decref(written);
    json_decref(values);
    return ok;
}

bool argument_number(const struct arguments *arguments, const struct flag *flag,
                     struct hiods_option rule, double *number, struct error *error)
{
    return read_by_rule(arguments, flag, rule, number, error);
}

bool argument_large_size(const struct arguments *arguments, const struct flag *flag,
                         struct hiods_option rule, double *bytes, struct error *error)
{
    const char *text = argument(arguments, flag, "");
    rule.type = HIODS_BYTES;
    if (option_lacks_unit(&rule, text))
        return fail_input(error, "--%s %s: give the unit too, as in %sMiB, %sGiB or %sTB",
                          flag->name, text, text, text, text);
    return read_by_rule(arguments, flag, rule, bytes, error);
}

bool argument_choice(const struct arguments *arguments, const struct flag *flag,
                     struct hiods_option rule, int *choice, struct error *error)
{
    rule.type = HIODS_CHOICE;
    return read_by_rule(arguments, flag, rule, choice, error);
}
