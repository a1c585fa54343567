#include "cli/flags/misplaced_operand.h"

#include "catalog/schema.h"
#include "files/files.h"
#include "workload/trace/records.h"

#include <stdio.h>
#include <string.h>

bool is_trace_file(const char *path)
{
    struct error ignored = {0};
    const atomic_bool never = false;
    struct config *defaults = config_create(full_schema, NULL, &ignored);
    struct records *records =
        defaults ? records_open((struct trace_files){&path, 1}, defaults, &never, &ignored) : NULL;
    bool has_request = records && records_next(records, &ignored);
    records_close(records);
    config_destroy(defaults);
    return has_request;
}

/* A config is text, though in UTF-16 half of its bytes are zero. */
static bool is_binary_file(const char *path)
{
    static const char zeros[4];
    char start[4 * KIB];
    FILE *file = fopen(path, "re");
    size_t count = file ? fread(start, 1, sizeof start, file) : 0;
    if (file)
        fclose(file);
    return memmem(start, count, zeros, sizeof zeros) != NULL;
}

bool explain_misplaced_operand(const struct arguments *arguments, struct error *error)
{
    const char *path = arguments->operands[0], *name = arguments->command->name;
    struct stat status;
    if (arguments->command->most_operands == 1 || stat(path, &status) != 0 ||
        S_ISFIFO(status.st_mode))
        return false;
    char command[64];
    snprintf(command, sizeof command, "hiods-sim %s%sconfigs/starter.json", name, *name ? " " : "");
    bool is_folder = S_ISDIR(status.st_mode), holds_trace = !is_folder && is_trace_file(path);
    if (!is_folder && !holds_trace && !is_binary_file(path))
        return false;
    error->kind = ERROR_NONE;
    if (holds_trace)
        return fail_input(
            error, "%s is a trace, and a config must come first. For the built-in one, type: %s %s",
            path, command, path);
    return fail_input(error,
                      "%s is %s, and a config must come first. To use the data in it, type: "
                      "hiods-sim trace scan %s -o my.trace && %s my.trace%s",
                      path, is_folder ? "a folder" : "a binary file", path, command,
                      is_folder ? ". If it holds traces, put a config before it" : "");
}
