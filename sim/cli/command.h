/* A subcommand: its flags, and the arguments that it was given. */
#pragma once

#include "config/config.h"
#include "results/database.h"
#include "workload/trace/trace_reader.h"

#include <stdatomic.h>

struct flag {
    const char *name;
    const char *value; /* what it takes, as shown in help; NULL if it takes nothing */
    const char *help;
    char letter;
};

/* The flags that most commands share. */
extern const struct flag set_flag, db_flag, json_flag, check_flag, jobs_flag, memory_flag,
    help_flag;

struct arguments;

struct command {
    const char *name;     /* one or two words; "" for the default command */
    const char *operands; /* as shown in help */
    const char *summary;
    const char *details; /* optional */
    const char *example; /* what follows "hiods-sim" */
    size_t least_operands, most_operands;
    const struct flag *const *flags; /* ends with NULL */
    bool (*run)(const struct arguments *arguments, struct error *error);
};

#define FLAGS(...) ((const struct flag *const[]){__VA_ARGS__, NULL})

/* The registry: the default command, then the others, then NULL. */
const struct command *command_at(size_t at);
/* The command whose name the first `*used` words are, or with none the default. */
const struct command *command_find(const char *const *words, size_t count, size_t *used);
const char *command_nearest(const char *typed);

struct phrase {
    char text[512];
};

struct phrase command_usage(const struct command *command);
/* Returns a text such as "-j, --jobs N". */
struct phrase flag_usage(const struct flag *flag);
bool names_help_flag(const char *word);

struct given_flag {
    const struct flag *flag;
    const char *value;
};

struct arguments {
    const char *const *operands;
    size_t operand_count;
    struct given_flag *given;
    size_t given_count;
    bool wants_help;
};

/* `argv[0]` is ignored. Free `given` afterwards, even if this fails. */
bool arguments_parse(struct arguments *arguments, const struct command *command, int argc,
                     char **argv, struct error *error);

/* The value of the flag's use number `at`: NULL past the last, "" if it takes no value. */
const char *argument_at(const struct arguments *arguments, const struct flag *flag, size_t at);
/* The value of its last use, or `fallback`. */
const char *argument(const struct arguments *arguments, const struct flag *flag,
                     const char *fallback);
/* The same, checked as `rule` says. `*number` keeps its value if the flag was not used. */
bool argument_number(const struct arguments *arguments, const struct flag *flag, struct option rule,
                     double *number, struct error *error);

/* The same for a choice among the rule's names. */
bool argument_choice(const struct arguments *arguments, const struct flag *flag, struct option rule,
                     int *choice, struct error *error);

static inline bool has_flag(const struct arguments *arguments, const struct flag *flag)
{
    return argument(arguments, flag, NULL) != NULL;
}
