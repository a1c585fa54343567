#include "cli/flags/output_guard.h"

#include "capture/disk_content.h"
#include "capture/virtual_disk.h"
#include "files/disk_guard.h"
#include "files/files.h"

#include <fcntl.h>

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

/* The arguments of `record IMAGE -o TRACE` are easily swapped. */
static bool spare_disk_image(const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    struct image image = {open(path, O_RDONLY | O_CLOEXEC), .size = (uint64_t)status.st_size};
    struct loop_devices loops = loop_devices_list();
    struct disk_user user = disk_user_of(image.fd, DISK_READ, &loops);
    bool holds_disk = disk_format_of(&image) || disk_content_of(&image).name;
    loop_devices_release(&loops);
    image_close(&image);
    if (*user.text)
        return fail_input(error, "%s: writing there would replace a file that is in use: %s", path,
                          user.text);
    return !holds_disk ||
           fail_input(
               error,
               "%s: writing there would replace a disk image; if you mean to, remove it first",
               path);
}

static bool is_output(const struct flag *flag)
{
    return flag->use == WRITES_FILE || flag->use == WRITES_DISK;
}

bool check_outputs(const struct arguments *arguments, struct error *error)
{
    const struct given_flag *first = arguments->given, *end = first + arguments->given_count;
    for (const struct given_flag *output = first; output < end; output++) {
        if (!is_output(output->flag))
            continue;
        if (!*output->value)
            return fail_input(error, "--%s needs a file's name", output->flag->name);
        if (!input_files_spare(arguments->inputs, output->value, error) ||
            (output->flag->use == WRITES_FILE && !spare_disk_image(output->value, error)))
            return false;
        for (const struct given_flag *other = first; other < output; other++)
            if (is_output(other->flag) && other->flag != output->flag &&
                paths_name_one_file(other->value, output->value) && !is_stream(output->value))
                return fail_input(error, "%s: --%s and --%s would both write there", output->value,
                                  other->flag->name, output->flag->name);
    }
    return true;
}
