#include "cli/setup/config.h"

#include "catalog/schema.h"
#include "cli/flags/idle_keys.h"
#include "cli/flags/misplaced_operand.h"
#include "cli/flags/output_guard.h"
#include "files/embedded.h"
#include <string.h>
#include <unistd.h>

json_t *set_arguments(const struct arguments *arguments, struct error *error)
{
    json_t *sets = json_object();
    const char *assignment;
    for (size_t at = 0; (assignment = argument_at(arguments, &set_flag, at)); at++) {
        size_t length = strcspn(assignment, "=");
        json_object_deln(sets, assignment, length); /* a repeated key takes its later place */
        if (!assignment[length] ||
            json_object_setn_new(sets, assignment, length, json_string(assignment + length + 1))) {
            error_set(error, ERROR_INPUT, "--set %s: expected KEY=VALUE, in UTF-8", assignment);
            json_decref(sets);
            return NULL;
        }
    }
    return sets;
}

bool is_config_path(const char *path)
{
    return strncmp(path, "configs/", strlen("configs/")) == 0;
}

const char *built_in_config(const char *path)
{
    return is_config_path(path) ? embedded_text("%s", path) : NULL;
}

static bool load_named(struct config *config, const char *path, struct error *error)
{
    if (!built_in_config(path) || access(path, F_OK) == 0)
        return config_load_file(config, path, error);
    fprintf(stderr, "hiods-sim: using the built-in %s\n", path);
    return config_load_text(config, built_in_config(path), path, error);
}

struct config *config_with_sets(const char *path, const struct arguments *arguments,
                                struct error *error)
{
    struct config *config = config_create(full_schema, arguments->plugins, error);
    if (!config)
        return NULL;
    json_t *sets = set_arguments(arguments, error), *readings = json_array();
    config_note_readings(config, readings);
    bool ok = sets && (!path || load_named(config, path, error) ||
                       explain_misplaced_operand(arguments, error));
    suspect_file_keys(config, arguments->idle_file_keys);
    ok = ok && (config_set_typed(config, sets, error) || fail_within(error, "--set")) &&
         refuse_foreign_keys(arguments->command, config, error) &&
         config_list_files(config, arguments->inputs, error) && check_outputs(arguments, error);
    config_note_readings(config, NULL);
    announce_readings(arguments, readings);
    json_decref(sets);
    if (ok)
        return config;
    config_destroy(config);
    return NULL;
}

struct config *load_config(const struct arguments *arguments, struct error *error)
{
    return config_with_sets(arguments->operands[0], arguments, error);
}

struct config *config_of_sets(const struct arguments *arguments, struct error *error)
{
    return config_with_sets(NULL, arguments, error);
}

struct trace_files trace_operands(const struct arguments *arguments)
{
    return (struct trace_files){arguments->operands + 1, arguments->operand_count - 1};
}
