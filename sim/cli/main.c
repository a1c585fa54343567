#include "cli/common.h"
#include "config/registry.h"
#include "config/suggest.h"

#include <errno.h>
#include <gsl/gsl_errno.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The default command comes first. */
#define COMMANDS(X)                                                                                \
    X(simulate_command)                                                                            \
    X(sweep_command)                                                                               \
    X(tune_command)                                                                                \
    X(compare_command)                                                                             \
    X(validate_command)                                                                            \
    X(calibrate_command)                                                                           \
    X(runs_command)                                                                                \
    X(show_command)                                                                                \
    X(query_command)                                                                               \
    X(merge_command)                                                                               \
    X(plot_command)                                                                                \
    X(report_command)                                                                              \
    X(trace_stats_command)                                                                         \
    X(trace_convert_command)                                                                       \
    X(trace_generate_command)                                                                      \
    X(reproduce_command)                                                                           \
    X(options_command)

REGISTRY(command, COMMANDS)

static void print_overview(FILE *out)
{
    fputs("hiods-sim simulates primary-storage deduplication.\n\n", out);
    const struct command *command;
    for (size_t at = 0; (command = command_at(at)); at++) {
        char usage[96];
        snprintf(usage, sizeof usage, "%s%s%s", command->name, at ? " " : "", command->operands);
        fprintf(out, "  hiods-sim %s\n      %s\n", usage, command->summary);
    }
    fputs("\nEach takes --help. Exit status: 0 done, 1 the run failed, 2 bad usage or input.\n",
          out);
}

/* How many of the words spell the command's name: 0 if they do not. */
static int words_matching(const char *name, char **words)
{
    for (int count = 0; words[count]; count++) {
        size_t length = strcspn(name, " ");
        if (strlen(words[count]) != length || strncmp(name, words[count], length) != 0)
            return 0;
        if (name[length] == '\0')
            return count + 1;
        name += length + 1;
    }
    return 0;
}

static bool dispatch(int argc, char **argv, struct error *error)
{
    const struct command *command = command_at(0);
    struct suggestion suggestion = {.typed = argv[1]};
    int words = 0;
    for (size_t at = 1; words == 0 && command_name(at); at++) {
        suggestion_consider(&suggestion, command_name(at));
        if ((words = words_matching(command_name(at), argv + 1)))
            command = command_at(at);
    }
    if (words == 0 && !strpbrk(argv[1], "-./") && access(argv[1], F_OK) != 0)
        return fail_input(error, "\"%s\" is neither a command nor a config; did you mean \"%s\"?",
                          argv[1], suggestion.nearest);

    struct arguments arguments;
    bool ok = arguments_parse(&arguments, command, argc - words, argv + words, error);
    if (ok && arguments.wants_help && words == 0) {
        print_overview(stdout);
        putchar('\n');
    }
    if (ok && arguments.wants_help)
        command_print_help(command);
    else
        ok = ok && command->run(&arguments, error);
    free(arguments.given);
    return ok;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return ERROR_INPUT;
    }
    gsl_set_error_handler_off(); /* its default aborts; every call's result is checked instead */
    signal(SIGXFSZ, SIG_IGN);    /* a file-size limit is then an error like a full disk */

    setlocale(LC_CTYPE, "C.UTF-8"); /* libarchive gives a zip's names in this encoding */
    struct error error = {0};
    if (strcmp(argv[1], "--version") == 0)
        puts("hiods-sim " HIODS_SIM_VERSION);
    else if (!dispatch(argc, argv, &error))
        error_set(&error, ERROR_RUN, "failed");
    if (fflush(stdout) != 0 || ferror(stdout))
        error_set(&error, ERROR_RUN, "cannot write to standard output: %s", strerror(errno));
    if (error.kind) {
        fputs("hiods-sim: ", stderr);
        print_text(stderr, error.message);
        fputc('\n', stderr);
    }
    return (int)error.kind;
}
