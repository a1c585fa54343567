#include "cli/shared/output_guard.h"

#include "files/files.h"

bool list_inputs(const struct arguments *arguments, struct error *error)
{
    struct input_files *inputs = arguments->inputs;
    bool ok = input_files_add(inputs, database_path(arguments), INPUT_DATABASE, error);
    for (size_t at = 0; ok && at < arguments->operand_count; at++)
        ok = input_files_add(inputs, arguments->operands[at], arguments->command->operand_kind,
                             error);
    for (size_t at = 0; ok && at < arguments->given_count; at++)
        ok = arguments->given[at].flag->use != READS_PATH ||
             input_files_add(inputs, arguments->given[at].value, INPUT_FILE, error);
    return ok;
}

/* Any number of outputs may share a pipe or a terminal. */
static bool is_stream(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && !S_ISREG(status.st_mode);
}

bool check_outputs(const struct arguments *arguments, struct error *error)
{
    const struct given_flag *first = arguments->given, *end = first + arguments->given_count;
    for (const struct given_flag *output = first; output < end; output++) {
        if (output->flag->use != WRITES_FILE)
            continue;
        if (!*output->value)
            return fail_input(error, "--%s needs a file's name", output->flag->name);
        if (!input_files_spare(arguments->inputs, output->value, error))
            return false;
        for (const struct given_flag *other = first; other < output; other++)
            if (other->flag->use == WRITES_FILE && other->flag != output->flag &&
                paths_name_one_file(other->value, output->value) && !is_stream(output->value))
                return fail_input(error, "%s: --%s and --%s would both write there", output->value,
                                  other->flag->name, output->flag->name);
    }
    return true;
}
