#include "cli/flags/scan_flags.h"

#include "base/memory.h"
#include "cli/flags/capture_flags.h"
#include "cli/setup/interrupts.h"

#include <stdlib.h>

const struct flag exclude_flag = {
    "exclude", "GLOB",
    .help = "leave out files and folders whose name or path matches; may be repeated",
    .repeats = true};
const struct flag one_file_system_flag = {
    "one-file-system", NULL,
    .help = "do not go into other file systems that are mounted below a path", .letter = 'x'};
const struct flag all_records_flag = {
    "all-records", NULL,
    .help =
        "compress every block and every record, and not a sample; this is over ten times slower"};
const struct flag read_limit_flag = {"read-limit", "RATE",
                                     .help = "read no faster than this, such as 100MB/s"};
const struct flag sample_flag = {
    "sample", "SHARE",
    .help = "take at most this share of the fingerprints, as 0.01 or 1% (default: all that fit)"};

bool read_scan_flags(const struct arguments *arguments, struct progress *progress,
                     struct scan_request *request, struct error *error)
{
    struct file_selection *files = &request->files;
    const char **globs = memory_alloc(arguments->given_count + 1, sizeof *globs, error);
    struct pool_control control;
    files->exclusions = globs;
    if (!globs || !read_pool_control(arguments, progress, &control, error))
        return false;
    while ((globs[files->exclusion_count] =
                argument_at(arguments, &exclude_flag, files->exclusion_count)))
        files->exclusion_count++;
    files->stays_on_one_file_system = has_flag(arguments, &one_file_system_flag);
    request->containers = has_flag(arguments, &raw_flag) ? READ_RAW : READ_INSIDE;
    request->measures_all_records = has_flag(arguments, &all_records_flag);
    request->bytes_per_second = 50e6;
    request->threads = control.jobs;
    request->stop = control.run.stop;
    request->progress = progress->enabled ? progress_update : NULL;
    request->context = progress;
    return argument_number(arguments, &read_limit_flag,
                           (struct hiods_option){.type = HIODS_RATE, .min = 1e4, .max = 1e12},
                           &request->read_limit, error);
}

void release_scan_request(struct scan_request *request)
{
    free((void *)request->files.exclusions);
}

bool read_sample_share(const struct arguments *arguments, double *share, struct error *error)
{
    *share = 1;
    return argument_number(arguments, &sample_flag,
                           (struct hiods_option){.type = HIODS_REAL, .max = 1}, share, error) &&
           (*share > 0 || fail_input(error, "--sample: expected a share above 0"));
}
