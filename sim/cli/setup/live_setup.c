#include "cli/setup/live_setup.h"

#include "cli/setup/database.h"
#include "config/json_file.h"
#include "files/files.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

const struct flag device_flag = {"device", "PATH",
                                 .help = "a block device, or the name of a scratch file to create",
                                 .use = WRITES_DISK};
const struct flag destroy_flag = {
    "destroy", "PATH", .help = "allow all data on this device or existing file to be lost",
    .use = CREATES_ONLY};
const struct flag signature_flag = {
    "destroy-signature", .help = "even if it holds a file system, partition table or RAID"};
const struct flag size_flag = {"size", "SIZE", .help = "how much of it to use, from its start"};
const struct flag metadata_flag = {
    "metadata-dir", "FOLDER",
    .help = "for LevelDB or a volume (default: the scratch file's, or TMPDIR)",
    .use = CREATES_ONLY};
const struct flag no_uring_flag = {"no-uring", .help = "use pread and pwrite, not io_uring"};

const struct flag force_flag = {"force", .help = "even if it has no real direct I/O, as on tmpfs"};

bool open_live_target(const struct arguments *arguments, struct live_arguments *live,
                      struct error *error)
{
    struct target_request request = {
        argument(arguments, &device_flag, NULL), argument(arguments, &destroy_flag, NULL),
        has_flag(arguments, &signature_flag), has_flag(arguments, &force_flag)};
    double size = 0;
    if (!request.path)
        return fail_input(error, "--device PATH is needed");
    if (!argument_number(arguments, &size_flag,
                         (struct hiods_option){.type = HIODS_BYTES, .min = MIB, .max = 16 * TIB},
                         &size, error) ||
        !target_open(&live->target, &request, error))
        return false;

    snprintf(live->metadata_folder, sizeof live->metadata_folder, "%s", request.path);
    const char *usual =
        live->target.is_scratch ? dirname(live->metadata_folder) : temporary_folder();
    live->setup = (struct live_setup){&live->target, (int64_t)size,
                                      argument(arguments, &metadata_flag, usual),
                                      !has_flag(arguments, &no_uring_flag)};
    return true;
}

void default_profile_path(const struct arguments *arguments, const struct target *target,
                          bool is_of_volume, char *path, size_t size)
{
    char name[128];
    bool is_file = strcmp(text_at(target->identity, "kind"), "file") == 0;
    snprintf(name, sizeof name, "profile-%s%s%s.json", is_of_volume ? "volume-in-" : "",
             is_file ? "file-on-" : "", text_at(target->identity, "name"));
    beside_database(arguments, name, path, size);
}
