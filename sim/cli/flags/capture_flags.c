#include "cli/flags/capture_flags.h"

#include "cli/command.h"

#include <sys/stat.h>

const struct flag trace_output_flag = {"output", "TRACE", "the trace to write", 'o',
                                       .use = WRITES_FILE};
const struct flag salt_flag = {
    "salt", "SECRET",
    .help = "key the fingerprints and hide the volumes' names, so that the trace can be published"};

const struct flag raw_flag = {
    "raw", NULL,
    .help = "take a qcow2, VMDK, VHD, VHDX or VDI file as plain bytes, and not as the disk inside"};

bool check_trace_path(const char *path, struct error *error)
{
    struct stat status;
    return stat(path, &status) != 0 || !S_ISBLK(status.st_mode) ||
           fail_input(error, "%s: this names the trace to write, and is a block device", path);
}

bool read_capture_flags(const struct arguments *arguments, const char **trace, struct salt *salt,
                        struct error *error)
{
    if (!(*trace = argument(arguments, &trace_output_flag, NULL)))
        return fail_input(error, "name the trace to write with -o");
    return check_trace_path(*trace, error) &&
           salt_from_text(salt, argument(arguments, &salt_flag, NULL), error);
}
