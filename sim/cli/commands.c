/* The registry of subcommands, and the finding of one by its name. */
#include "cli/command.h"

#include "config/registry.h"
#include "config/suggest.h"

#include <string.h>

/* The default command comes first. The rest are in the order of the help's sections. */
#define COMMANDS(X)                                                                                \
    X(simulate_command)                                                                            \
    X(advise_command)                                                                              \
    X(trace_scan_command)                                                                          \
    X(record_command)                                                                              \
    X(trace_stats_command)                                                                         \
    X(size_command)                                                                                \
    X(compare_command)                                                                             \
    X(explain_command)                                                                             \
    X(sweep_command)                                                                               \
    X(tune_command)                                                                                \
    X(plot_command)                                                                                \
    X(report_command)                                                                              \
    X(runs_command)                                                                                \
    X(show_command)                                                                                \
    X(query_command)                                                                               \
    X(merge_command)                                                                               \
    X(trace_convert_command)                                                                       \
    X(trace_generate_command)                                                                      \
    X(reproduce_command)                                                                           \
    X(volume_create_command)                                                                       \
    X(volume_serve_command)                                                                        \
    X(volume_stats_command)                                                                        \
    X(volume_check_command)                                                                        \
    X(volume_repair_command)                                                                       \
    X(volume_resize_command)                                                                       \
    X(calibrate_command)                                                                           \
    X(validate_command)                                                                            \
    X(example_command)                                                                             \
    X(options_command)                                                                             \
    X(help_command)

REGISTRY(command, COMMANDS)

/* How many of the words spell the name: 0 if they do not. */
static size_t words_matching(const char *name, const char *const *words, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        size_t length = strcspn(name, " ");
        if (strlen(words[at]) != length || strncmp(name, words[at], length) != 0)
            return 0;
        if (name[length] == '\0')
            return at + 1;
        name += length + 1;
    }
    return 0;
}

const struct command *command_find(const char *const *words, size_t count, size_t *used)
{
    for (size_t at = 1; command_name(at); at++)
        if ((*used = words_matching(command_name(at), words, count)))
            return command_at(at);
    return command_at(0);
}

const char *command_nearest(const char *typed)
{
    struct suggestion suggestion = {.typed = typed};
    for (size_t at = 1; command_name(at); at++)
        suggestion_consider(&suggestion, command_name(at));
    return suggestion.nearest;
}
