/* hiods-sim trace scan PATH... -o TRACE */
#include "base/memory.h"
#include "capture/scan/scan.h"
#include "cli/shared/capture_flags.h"
#include "cli/shared/common.h"
#include "cli/shared/print_stats.h"
#include "cli/shared/scan_findings.h"
#include "files/gzip_output.h"

#include <stdlib.h>
#include <string.h>

static const struct flag rate_flag = {"rate", "RATE",
                                      .help = "the pace of the copy in the trace (default 50MB/s)"};
static const struct flag exclude_flag = {
    "exclude", "GLOB",
    .help = "leave out files and folders whose name or path matches; may be repeated"};
static const struct flag one_file_system_flag = {
    "one-file-system", NULL,
    .help = "do not go into other file systems that are mounted below a path", .letter = 'x'};

static const struct flag all_records_flag = {
    "all-records", NULL,
    .help = "compress every record of 8 to 128 KiB, and not a sample; this is ten times slower"};

static bool write_trace(struct scan_request *request, const struct salt *salt,
                        const struct output *output, struct scan_counts *counts,
                        struct error *error)
{
    stat(output->path, &request->files.own_files[0]);
    stat(*output->temporary ? output->temporary : output->path, &request->files.own_files[1]);
    request->files.output = output->path;
    const struct finding *unreadable = &counts->findings.of[FOUND_UNREADABLE];
    struct sink *sink = sink_create(output->file, SCANNED_FORMAT, salt, error);
    if (sink && scan_paths(request, sink, counts, error)) {
        if (sink->write_errno)
            error_set(error, ERROR_RUN, "%s: %s", output->path, strerror(sink->write_errno));
        else if (counts->blocks == 0)
            error_set(error, ERROR_INPUT, "%s",
                      unreadable->example_count > 0 ? unreadable->examples[0]
                      : request->files.exclusion_count > 0
                          ? "there is no data to scan, apart from what --exclude leaves out"
                          : "there is no data to scan, only holes or empty files");
        else
            binary_write_end(&sink->writer);
    }
    sink_destroy(sink);
    return !error->kind;
}

static void print_answer(const struct scan_counts *counts, bool as_json)
{
    json_t *warnings = json_array(), *notes = json_array();
    describe_scan_findings(counts, warnings, notes);
    json_t *answer =
        json_pack("{sI sI sI sI sI sI so so}", "files", (json_int_t)counts->files,
                  "unreadable_files", (json_int_t)counts->findings.of[FOUND_UNREADABLE].count,
                  "logical_blocks", (json_int_t)counts->blocks, "zero_blocks",
                  (json_int_t)counts->zero_blocks, "physical_blocks",
                  (json_int_t)counts->unique_blocks + (counts->zero_blocks > 0), "compressed_bytes",
                  (json_int_t)counts->compressed_bytes, "warnings", warnings, "notes", notes);
    print_warnings(json_object_get(answer, "warnings"));
    if (as_json) {
        print_json(answer);
    } else {
        printf("Scanned %s in %s %s. In blocks of 4 KiB, these would save in turn, as shares of "
               "the whole:\n\n",
               quantity_rounded((double)counts->blocks * MEASURED_BLOCK, DIMENSION_BYTES).text,
               quantity_rounded((double)counts->files, DIMENSION_NONE).text,
               counts->files == 1 ? "file" : "files");
        print_saving_by_cause(answer);
        puts("\nCompression is LZ4 of each block, with no space lost in packing.");
        for (size_t at = 0; at < json_array_size(json_object_get(answer, "notes")); at++) {
            print_text(stdout, json_string_value(json_array_get(notes, at)));
            puts(".");
        }
    }
    json_decref(answer);
}

static bool scan(const struct arguments *arguments, struct file_selection files,
                 struct error *error)
{
    struct progress progress = progress_begin();
    struct pool_control control;
    struct scan_request request = {files,
                                   has_flag(arguments, &raw_flag),
                                   has_flag(arguments, &all_records_flag),
                                   .bytes_per_second = 50e6,
                                   .progress = progress.enabled ? progress_update : NULL,
                                   .context = &progress};
    struct scan_counts counts = {0};
    struct output output;
    struct salt salt;
    const char *path;
    if (!read_capture_flags(arguments, &path, &salt, error) ||
        !read_pool_control(arguments, &progress, &control, error) ||
        !argument_number(arguments, &rate_flag,
                         (struct hiods_option){.type = HIODS_RATE, .min = 1e5, .max = 1e12},
                         &request.bytes_per_second, error) ||
        !gzip_output_open(&output, path, arguments->inputs, error))
        return false;
    request.threads = control.jobs;
    request.stop = control.run.stop;
    bool ok = output_close(&output, write_trace(&request, &salt, &output, &counts, error), error);
    progress_end(&progress);
    if (ok)
        print_answer(&counts, has_flag(arguments, &json_flag));
    findings_release(&counts.findings);
    return ok;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char **globs = memory_alloc(arguments->given_count + 1, sizeof *globs, error);
    struct file_selection files = {arguments->operands, arguments->operand_count, globs,
                                   .stays_on_one_file_system =
                                       has_flag(arguments, &one_file_system_flag)};
    while (globs && (globs[files.exclusion_count] =
                         argument_at(arguments, &exclude_flag, files.exclusion_count)))
        files.exclusion_count++;
    bool ok = globs && scan(arguments, files, error);
    free(globs);
    return ok;
}

const struct command trace_scan_command = {
    .name = "trace scan",
    .operands = "PATH... -o TRACE",
    .summary = "Read images, devices or folders, say what they would save, and write the trace of "
               "copying them",
    .details =
        "It only reads. Holes are skipped, a file counts once however it is reached, and the\n"
        "trace holds no data. A virtual machine's disk image is read as the disk inside it.",
    .example = "trace scan /usr/include -o include.trace",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .operand_kind = INPUT_SCANNED,
    .flags = FLAGS(&trace_output_flag, &exclude_flag, &one_file_system_flag, &raw_flag,
                   &all_records_flag, &salt_flag, &rate_flag, &jobs_flag, &json_flag),
    .run = run,
};
