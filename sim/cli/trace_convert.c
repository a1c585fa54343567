/* hiods-sim trace convert TRACE... -o FILE */
#include "base/memory.h"
#include "cli/flags/idle_keys.h"
#include "cli/print/print.h"
#include "cli/setup/config.h"
#include "cli/setup/interrupts.h"
#include "files/gzip_output.h"
#include "files/output.h"
#include "workload/formats/binary.h"
#include "workload/trace/records.h"

#include <inttypes.h>
#include <stdlib.h>

static const struct flag output_flag = {"output", "FILE", "the binary trace to write", 'o',
                                        .use = WRITES_FILE};

static bool copy_records(struct records *records, FILE *file, uint64_t *count, struct error *error)
{
    struct binary_writer *writer = memory_alloc(1, sizeof *writer, error);
    if (!writer)
        return false;
    writer->file = file;
    for (const struct record *record; !ferror(file) && (record = records_next(records, error));) {
        if ((*count)++ == 0)
            binary_write_start(writer, records_origin(records));
        binary_write(writer, record);
    }
    if (!error->kind)
        binary_write_end(writer, records_reports(records));
    free(writer);
    return !error->kind;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    const char *path = argument(arguments, &output_flag, NULL);
    if (!path)
        return fail_input(error, "name the file to write with -o");
    struct trace_files files = {arguments->operands, arguments->operand_count};
    struct config *config = config_of_sets(arguments, error);
    warn_of_plugins_in_vain(arguments);
    struct records *records =
        config ? records_open(files, config, catch_interrupts(), error) : NULL;
    struct output output;
    uint64_t count = 0;
    bool ok = records && gzip_output_open(&output, path, arguments->inputs, error) &&
              output_close(&output, copy_records(records, output.file, &count, error), error);
    if (ok) {
        json_t *warnings = json_array();
        json_decref(records_describe(records, warnings));
        print_warnings(warnings);
        json_decref(warnings);
        fprintf(stderr, "Converted %" PRIu64 " %s requests.\n", count,
                records_origin(records)->format);
    }
    records_close(records);
    config_destroy(config);
    return ok;
}

const struct command trace_convert_command = {
    .name = "trace convert",
    .operands = "TRACE... -o FILE",
    .summary = "Write a trace in a compact binary form, which every command reads with less work",
    .example = "trace convert trace.gz -o trace.bin",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&output_flag, &set_flag, &plugin_flag),
    .keys = KEYS("!trace.join_gap", "!trace.*_processes", "trace.*"),
    .run = run,
};
