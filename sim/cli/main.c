#include "catalog/loader.h"
#include "cli/command.h"
#include "cli/flags/flag_rules.h"
#include "cli/flags/output_guard.h"
#include "cli/help/help.h"
#include "cli/print/print.h"
#include "results/result.h"

#include <errno.h>
#include <gsl/gsl_errno.h>
#include <locale.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool load_plugins(struct arguments *arguments, struct error *error)
{
    const char *path;
    for (size_t at = 0; (path = argument_at(arguments, &plugin_flag, at)); at++)
        if (!plugins_load(&arguments->plugins, path, error))
            return false;
    return true;
}

static bool dispatch(int argc, char **argv, struct error *error)
{
    size_t words;
    const struct command *command =
        command_find((const char *const *)argv + 1, (size_t)argc - 1, &words);
    if (words == 0 && argc == 3 && names_help_flag(argv[2]) && print_group(argv[1]))
        return true;
    if (words == 0 && !strpbrk(argv[1], "-./") && access(argv[1], F_OK) != 0)
        return fail_input(error, "\"%s\" is neither a command nor a config; did you mean \"%s\"?",
                          argv[1], command_nearest(argv[1]));

    struct arguments arguments;
    bool ok = arguments_parse(&arguments, command, argc - (int)words, argv + words, error);
    struct input_files inputs = {0};
    arguments.inputs = &inputs;
    arguments.readings = json_array();
    arguments.idle_file_keys = json_object();
    if (ok && arguments.wants_help && words == 0) {
        print_overview(stdout);
        putchar('\n');
    }
    if (ok && arguments.wants_help)
        print_command_help(command);
    else
        ok = ok && check_flag_rules(&arguments, error) && list_inputs(&arguments, error) &&
             check_outputs(&arguments, error) && load_plugins(&arguments, error) &&
             command->run(&arguments, error);
    input_files_release(&inputs);
    plugins_unload(arguments.plugins);
    json_decref(arguments.readings);
    json_decref(arguments.idle_file_keys);
    free(arguments.given);
    return ok;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return ERROR_INPUT;
    }
    gsl_set_error_handler_off(); /* GSL's default handler aborts. Every call's result is checked
                                    instead. */
    signal(SIGXFSZ, SIG_IGN);    /* a file-size limit is then an error like a full disk */

    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0); /* counting would take a lock for each allocation */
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
