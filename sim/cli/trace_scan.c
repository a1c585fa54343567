/* hiods-sim trace scan PATH... -o TRACE */
#include "capture/scan/findings_in_words.h"
#include "capture/scan/scan_report.h"
#include "cli/command.h"
#include "cli/flags/capture_flags.h"
#include "cli/flags/scan_flags.h"
#include "cli/print/print.h"
#include "cli/print/print_stats.h"
#include "cli/print/progress.h"
#include "files/gzip_output.h"
#include "files/output.h"

#include <stdlib.h>
#include <string.h>

static const struct flag rate_flag = {"rate", "RATE",
                                      .help = "the pace of the copy in the trace (default 50MB/s)"};

static void end_trace(struct sink *sink, json_t *report, const struct scan_counts *counts)
{
    scan_report_finish(report, counts, (double)counts->blocks * MEASURED_BLOCK);
    json_object_set_new(report, "has_only_disks", json_boolean(counts->opened.containers > 0));
    json_t *reports = json_pack("[o]", report);
    binary_write_end(&sink->writer, reports);
    json_decref(reports);
}

static bool write_trace(struct scan_request *request, const struct salt *salt,
                        const struct output *output, struct scan_counts *counts,
                        struct error *error)
{
    stat(output->path, &request->files.own_files[0]);
    stat(*output->temporary ? output->temporary : output->path, &request->files.own_files[1]);
    request->files.outputs[0] = output->path;
    const struct finding *unreadable = &counts->findings.of[FOUND_UNREADABLE];
    const struct finding *cut = &counts->findings.of[FOUND_CUT_DISK];
    struct inventory *inventory = inventory_take(&request->files, request->stop, error);
    if (!inventory)
        return false;
    request->expected_bytes = request->sampled_bytes = inventory->bytes;
    struct sink *sink = sink_create(output->file, SCANNED_FORMAT, salt, error);
    if (sink && scan_paths(request, sink, counts, error)) {
        if (sink->write_errno)
            error_set(error, ERROR_RUN, "%s: %s", output->path, strerror(sink->write_errno));
        else if (counts->blocks == 0 && cut->example_count > 0)
            error_set(error, ERROR_INPUT, "the image is cut short or damaged, and has no data: %s",
                      cut->examples[0]);
        else if (counts->blocks == 0)
            error_set(error, ERROR_INPUT, "%s",
                      unreadable->example_count > 0 ? unreadable->examples[0]
                      : request->files.exclusion_count > 0
                          ? "there is no data to scan, apart from what --exclude leaves out"
                          : "there is no data to scan, only holes or empty files");
        else
            end_trace(sink, scan_report_begin(&request->files, inventory, !salt->is_given), counts);
    }
    free(inventory);
    sink_destroy(sink);
    return !error->kind;
}

static void print_answer(const struct scan_counts *counts, bool as_json)
{
    json_t *warnings = json_array(), *notes = json_array();
    describe_scan_findings(counts, (double)counts->blocks * MEASURED_BLOCK, true, warnings, notes);
    if (counts->sample_share < 1)
        json_append_format(
            notes,
            "Deduplication and compression are estimated from %.2g%% of the distinct "
            "blocks, to within 0.2%% of what is left. The trace has every block",
            100 * counts->sample_share);
    json_t *answer = json_pack(
        "{sI sI sI sI sI sI so so}", "files", (json_int_t)counts->opened.files, "unreadable_files",
        (json_int_t)counts->findings.of[FOUND_UNREADABLE].count, "logical_blocks",
        (json_int_t)counts->blocks, "zero_blocks", (json_int_t)counts->savings.zero_blocks,
        "physical_blocks", (json_int_t)savings_physical_blocks(&counts->savings),
        "compressed_bytes", (json_int_t)savings_compressed_bytes(&counts->savings), "warnings",
        warnings, "notes", notes);
    print_warnings(json_object_get(answer, "warnings"));
    if (as_json) {
        print_json(answer);
    } else {
        printf("Scanned %s in %s %s. In blocks of 4 KiB, these would save in turn, as shares of "
               "the whole:\n\n",
               quantity_rounded((double)counts->blocks * MEASURED_BLOCK, DIMENSION_BYTES).text,
               quantity_rounded((double)counts->opened.files, DIMENSION_NONE).text,
               counts->opened.files == 1 ? "file" : "files");
        print_saving_by_cause(&counts->savings);
        puts("\nCompression is LZ4 of each block, with no space lost in packing.");
        for (size_t at = 0; at < json_array_size(json_object_get(answer, "notes")); at++) {
            print_text(stdout, json_string_value(json_array_get(notes, at)));
            puts(".");
        }
    }
    json_decref(answer);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct progress progress = progress_begin();
    struct scan_request request = {
        .files = {arguments->operands, .path_count = arguments->operand_count}};
    struct scan_counts counts = {0};
    struct output output;
    struct salt salt;
    const char *path;
    if (!read_scan_flags(arguments, &progress, &request, error) ||
        !read_capture_flags(arguments, &path, &salt, error) ||
        !argument_number(arguments, &rate_flag,
                         (struct hiods_option){.type = HIODS_RATE, .min = 1e5, .max = 1e12},
                         &request.bytes_per_second, error) ||
        !gzip_output_open(&output, path, arguments->inputs, error)) {
        release_scan_request(&request);
        return false;
    }
    bool ok = output_close(&output, write_trace(&request, &salt, &output, &counts, error), error);
    progress_end(&progress);
    if (ok)
        print_answer(&counts, has_flag(arguments, &json_flag));
    findings_release(&counts.findings);
    release_scan_request(&request);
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
    .flags =
        FLAGS(&trace_output_flag, &exclude_flag, &one_file_system_flag, &raw_flag,
              &all_records_flag, &read_limit_flag, &salt_flag, &rate_flag, &jobs_flag, &json_flag),
    .run = run,
};
