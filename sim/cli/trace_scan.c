/* hiods-sim trace scan PATH... -o TRACE */
#include "capture/scan.h"
#include "cli/shared/capture_flags.h"
#include "cli/shared/common.h"
#include "cli/shared/print_stats.h"
#include "kernel/gzip_output.h"

#include <inttypes.h>
#include <string.h>

static const struct flag rate_flag = {"rate", "RATE",
                                      .help = "the pace of the copy in the trace (default 50MB/s)"};

static bool write_trace(struct scan_request *request, const struct salt *salt,
                        const struct output *output, struct scan_counts *counts,
                        struct error *error)
{
    stat(output->path, &request->own_files[0]);
    stat(*output->temporary ? output->temporary : output->path, &request->own_files[1]);
    struct sink *sink = sink_create(output->file, SCANNED_FORMAT, salt, error);
    if (sink && scan_paths(request, sink, counts, error)) {
        if (sink->write_errno)
            error_set(error, ERROR_RUN, "%s: %s", output->path, strerror(sink->write_errno));
        else if (counts->blocks == 0)
            error_set(error, ERROR_INPUT, "%s",
                      counts->walk.unreadable
                          ? counts->walk.first_unreadable
                          : "there is no data to scan, only holes or empty files");
        else
            binary_write_end(&sink->writer);
    }
    sink_destroy(sink);
    return !error->kind;
}

static void print_answer(const struct scan_counts *counts, bool as_json)
{
    json_t *warnings = json_array(), *first = json_text(counts->walk.first_unreadable);
    if (counts->walk.unreadable > 0 && first)
        json_append_format(warnings, "%" PRIu64 " %s could not be read, such as %s",
                           counts->walk.unreadable, counts->walk.unreadable == 1 ? "file" : "files",
                           json_string_value(first));
    json_decref(first);
    json_t *answer =
        json_pack("{sI sI sI sI sI sI so}", "files", (json_int_t)counts->walk.files,
                  "unreadable_files", (json_int_t)counts->walk.unreadable, "logical_blocks",
                  (json_int_t)counts->blocks, "zero_blocks", (json_int_t)counts->zero_blocks,
                  "physical_blocks", (json_int_t)counts->unique_blocks + (counts->zero_blocks > 0),
                  "compressed_bytes", (json_int_t)counts->compressed_bytes, "warnings", warnings);
    print_warnings(json_object_get(answer, "warnings"));
    if (as_json) {
        print_json(answer);
    } else {
        printf("Scanned %s in %s %s. In blocks of 4 KiB, these would save in turn, as shares of "
               "the whole:\n\n",
               quantity_rounded((double)counts->blocks * MEASURED_BLOCK, DIMENSION_BYTES).text,
               quantity_rounded((double)counts->walk.files, DIMENSION_NONE).text,
               counts->walk.files == 1 ? "file" : "files");
        print_saving_by_cause(answer);
        puts("\nCompression is LZ4 of each block, with no space lost in packing.");
    }
    json_decref(answer);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct progress progress = progress_begin();
    struct pool_control control;
    struct scan_request request = {
        arguments->operands, arguments->operand_count, .bytes_per_second = 50e6,
        .progress = progress.enabled ? progress_update : NULL, .context = &progress};
    struct scan_counts counts = {0};
    struct output output;
    struct salt salt;
    const char *path;
    if (!read_capture_flags(arguments, &path, &salt, error) ||
        !read_pool_control(arguments, &progress, &control, error) ||
        !argument_number(arguments, &rate_flag,
                         (struct option){.type = OPTION_RATE, .min = 1e5, .max = 1e12},
                         &request.bytes_per_second, error) ||
        !gzip_output_open(&output, path, arguments->inputs, error))
        return false;
    request.threads = control.jobs;
    request.stop = control.run.stop;
    bool ok = output_close(&output, write_trace(&request, &salt, &output, &counts, error), error);
    progress_end(&progress);
    if (ok)
        print_answer(&counts, has_flag(arguments, &json_flag));
    return ok;
}

const struct command trace_scan_command = {
    .name = "trace scan",
    .operands = "PATH... -o TRACE",
    .summary = "Read images, devices or folders, say what they would save, and write the trace of "
               "copying them",
    .details = "It only reads. Holes are skipped, and the trace holds no data.",
    .example = "trace scan /usr/include -o include.trace",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .operand_kind = INPUT_SCANNED,
    .flags = FLAGS(&trace_output_flag, &salt_flag, &rate_flag, &jobs_flag, &json_flag),
    .run = run,
};
