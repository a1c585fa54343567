/* A command is one subcommand of the program, such as `trace stats`.
 *
 * Each is a constant struct that gives its name, operands, flags and `run` function, and is listed
 * in a registry. The parser, the help, the man page and shell completion all read that struct, so
 * they cannot disagree. Parsing only records which flags were given; `run` fetches their values,
 * and checks numbers and choices by the same rules as config options. A command returns its error
 * to main, which prints it and sets the exit status. */
#pragma once

#include "config/config.h"
#include "results/database.h"
#include "workload/trace/trace_reader.h"

#include <stdatomic.h>

/* What a command does with the path that a flag gives. A flag whose value is a path must say. */
enum path_use {
    NOT_A_PATH,
    READS_PATH,
    WRITES_FILE,   /* It is checked against the inputs before the command runs. */
    WRITES_DISK,   /* The path must be no input, and is opened through the disk guard. */
    WRITES_FOLDER, /* Each file that is written there is checked as it is opened. */
    CREATES_ONLY,  /* Nothing that exists there is changed. */
    OPENS_DATABASE,
};

struct flag {
    const char *name;
    const char *value; /* This names the flag's value in the help, or is NULL if it takes none. */
    const char *help;
    char letter;
    enum path_use use;
    bool repeats; /* Every occurrence counts, and not only the last. */
};

#define FLAGS(...) ((const struct flag *const[]){__VA_ARGS__, NULL})

/* A rule refuses a flag where it would otherwise be ignored. */
struct flag_rule {
    const struct flag *flag;
    enum flag_relation {
        NEEDS,       /* `flag` needs the first of `others`. */
        EXCLUDES,    /* `flag` goes with none of `others`. */
        ALLOWS_ONLY, /* `flag` goes with no flag but `others`. */
        TAKES_NO_OPERAND,
    } relation;
    const struct flag *const *others;
};

#define RULES(...) ((const struct flag_rule[]){__VA_ARGS__, {0}})
#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Most commands share these flags. */
extern const struct flag set_flag, db_flag, json_flag, check_flag, jobs_flag, memory_flag,
    plugin_flag, help_flag;

struct arguments;

struct command {
    const char *name;     /* The name is one or two words, or "" for the default command. */
    const char *operands; /* The help shows this text after the name. */
    const char *summary;
    const char *details; /* This may be NULL. */
    const char *example; /* The help shows this after "hiods-sim". */
    size_t least_operands, most_operands;
    enum input_kind operand_kind;    /* An operand that names a file is an input of this kind. */
    const struct flag *const *flags; /* The list ends with NULL. */
    const struct flag_rule *rules;   /* This may be NULL. */
    /* --set takes only the keys that these globs match. The first that matches decides, and one
     * that begins with "!" refuses. Every command with --set has such a list. */
    const char *const *keys;
    const char *own_key; /* The command itself uses this key, even if no run of it would. */
    bool (*run)(const struct arguments *arguments, struct error *error);
};

/* Returns the registry's commands in turn, the default one first, and NULL past the last. */
const struct command *command_at(size_t at);
/* Returns the command that the leading words name, and sets `*used` to their number. If they name
 * none, it returns the default command and `*used` is 0. */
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
    const struct command *command;
    struct plugins *plugins;    /* This is NULL without --plugin. */
    struct input_files *inputs; /* This grows as the command learns what it reads. */
    json_t *idle_file_keys; /* The config file's keys that it does not use, and what each needs */
    json_t *readings;       /* Sentences that say how each ambiguous number was read */
};

/* `argv[0]` is ignored. Free `given` afterwards, even if this fails. */
bool arguments_parse(struct arguments *arguments, const struct command *command, int argc,
                     char **argv, struct error *error);

/* Prints the sentences, and keeps them in `readings`. It takes the array over. */
void announce_readings(const struct arguments *arguments, json_t *sentences);

/* Returns the value of the flag's occurrence number `at`, or NULL past the last. A flag that takes
 * no value gives "". */
const char *argument_at(const struct arguments *arguments, const struct flag *flag, size_t at);
/* Returns the value of the flag's last occurrence, or `fallback` if it was not given. */
const char *argument(const struct arguments *arguments, const struct flag *flag,
                     const char *fallback);
/* Parses the flag's last value as a number that obeys `rule`. `*number` is left alone if the flag
 * was not given. */
bool argument_number(const struct arguments *arguments, const struct flag *flag,
                     struct hiods_option rule, double *number, struct error *error);

/* Works as argument_number does, for a size that is never small. "16" is then refused, and not
 * taken for 16 bytes. */
bool argument_large_size(const struct arguments *arguments, const struct flag *flag,
                         struct hiods_option rule, double *bytes, struct error *error);

/* Works as argument_number does, for a choice among the rule's names. */
bool argument_choice(const struct arguments *arguments, const struct flag *flag,
                     struct hiods_option rule, int *choice, struct error *error);

static inline bool has_flag(const struct arguments *arguments, const struct flag *flag)
{
    return argument(arguments, flag, NULL) != NULL;
}

static inline const char *database_path(const struct arguments *arguments)
{
    return argument(arguments, &db_flag, "results/results.db");
}
