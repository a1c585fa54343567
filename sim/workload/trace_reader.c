#include "workload/trace_reader.h"

#include "config/json_file.h"
#include "kernel/memory.h"
#include "workload/scan.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct trace_reader {
    struct trace_files files;
    struct config *config;
    const struct trace_format *format;
    const atomic_bool *cancel;
    size_t current;
    struct input *input;
    uint64_t requests_before; /* the current file */
    uint64_t bytes_before, total_bytes;
    bool length_known;
    json_t *identities; /* of the files that were read to their end */
    struct chunker chunker;
    struct fingerprint digests[MAX_DIGESTS];
};

static bool measure_files(struct trace_reader *reader, struct error *error)
{
    reader->length_known = true;
    for (size_t at = 0; at < reader->files.count; at++) {
        const char *path = reader->files.paths[at];
        struct stat status;
        bool is_stdin = strcmp(path, "-") == 0;
        if (is_stdin ? fstat(STDIN_FILENO, &status) : stat(path, &status) || access(path, R_OK))
            return fail_input(error, "%s: %s", path, strerror(errno));
        reader->length_known &= S_ISREG(status.st_mode);
        reader->total_bytes += (uint64_t)status.st_size;
    }
    return true;
}

struct trace_reader *trace_reader_create(struct trace_files files, const struct config *config,
                                         const atomic_bool *cancel, struct error *error)
{
    struct trace_reader *reader = allocate(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    reader->files = files;
    reader->format = &fiu_format;
    reader->cancel = cancel;
    reader->identities = json_array();
    reader->config = config_copy(config, error);
    if (reader->config)
        chunker_init(&reader->chunker, reader->config);
    if (reader->config && measure_files(reader, error))
        return reader;
    trace_reader_destroy(reader);
    return NULL;
}

void trace_reader_destroy(struct trace_reader *reader)
{
    if (!reader)
        return;
    input_close(reader->input);
    chunker_release(&reader->chunker);
    json_decref(reader->identities);
    config_destroy(reader->config);
    free(reader);
}

static json_t *absolute_path(const char *path)
{
    char absolute[PATH_MAX];
    return json_text(strcmp(path, "-") != 0 && realpath(path, absolute) ? absolute : path);
}

static bool finish_file(struct trace_reader *reader, struct error *error)
{
    char hash[17];
    snprintf(hash, sizeof hash, "%016" PRIx64, input_hash(reader->input));
    json_array_append_new(reader->identities,
                          json_pack("{so sI ss}", "path",
                                    absolute_path(reader->files.paths[reader->current]), "bytes",
                                    (json_int_t)input_bytes(reader->input), "xxh3", hash));
    reader->bytes_before += input_bytes(reader->input);
    input_close(reader->input);
    reader->input = NULL;
    if (reader->chunker.records == reader->requests_before)
        return fail_input(error, "the trace is empty: it holds no requests");
    reader->requests_before = reader->chunker.records;
    reader->current++;
    return true;
}

/* Reads the current file until the batch is full or the file ends. */
static bool read_file(struct trace_reader *reader, struct batch_buffer *batch, struct error *error)
{
    struct record record = {.digests = reader->digests};
    struct line line;
    while (!batch_is_full(batch)) {
        if (!input_line(reader->input, &line, error))
            return !error->kind && finish_file(reader, error);
        if (skip_blanks(line.text) == line.end)
            continue;
        record.number = reader->chunker.records;
        if (record.number == 0 && simdedup_format.recognises(line))
            reader->format = &simdedup_format;
        if (!reader->format->parse(line, &record, error) ||
            !chunker_add(&reader->chunker, &record, batch, error))
            return false;
    }
    return true;
}

bool trace_reader_fill(struct trace_reader *reader, struct batch_buffer *batch, struct error *error)
{
    batch->count = batch->content_count = 0;
    while (!batch_is_full(batch) && reader->current < reader->files.count) {
        const char *path = reader->files.paths[reader->current];
        if ((reader->input || (reader->input = input_open(path, reader->cancel, error))) &&
            read_file(reader, batch, error))
            continue;
        const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
        uint64_t line = reader->input ? input_line_number(reader->input) : 0;
        return line ? fail_within(error, "%s: line %" PRIu64, name, line)
                    : fail_within(error, "%s", name);
    }
    return true;
}

json_t *trace_reader_settings(const struct config *config)
{
    json_t *settings = json_pack("[O]", config_value(config, "block_size"));
    for (const struct option *option = trace_options; option->key; option++)
        json_array_append(settings, (json_t *)config_value(config, option->key));
    return settings;
}

double trace_reader_progress(const struct trace_reader *reader)
{
    uint64_t bytes = reader->bytes_before + (reader->input ? input_bytes(reader->input) : 0);
    return reader->length_known ? (double)bytes / (double)reader->total_bytes : NAN;
}

json_t *trace_reader_describe(const struct trace_reader *reader, json_t *warnings)
{
    const struct chunker *chunker = &reader->chunker;
    if (chunker->backward_times)
        json_append_format(warnings,
                           "%" PRIu64 " timestamps go backward; each of those requests was given "
                           "the latest time before it",
                           chunker->backward_times);
    if (chunker->inexact_blocks)
        json_append_format(warnings,
                           "the digests of %" PRIu64 " written blocks do not line up with "
                           "block_size, so some duplicates among them may be missed",
                           chunker->inexact_blocks);

    json_t *files = json_deep_copy(reader->identities);
    for (size_t at = json_array_size(files); at < reader->files.count; at++)
        json_array_append_new(files,
                              json_pack("{so sn sn}", "path",
                                        absolute_path(reader->files.paths[at]), "bytes", "xxh3"));
    return json_pack("{ss ss so sI sI sf}", "kind", "trace", "format", reader->format->name,
                     "files", files, "requests", (json_int_t)chunker->records, "volumes",
                     (json_int_t)chunker->volumes, "span_s",
                     to_seconds((int64_t)(chunker->latest_ns - chunker->first_ns)));
}
