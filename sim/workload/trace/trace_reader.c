#include "workload/trace/trace_reader.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "workload/formats/dialect.h"
#include "workload/generator/generator.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_TRIM ((uint64_t)TIB)

struct trace_reader {
    struct config *config;
    struct records *records;
    struct record trim; /* what is left of one that is too large for a request */
    bool trim_has_begun;
    struct chunker chunker;
};

struct trace_reader *trace_reader_create(struct trace_files files, const struct config *config,
                                         const atomic_bool *cancel, struct error *error)
{
    struct trace_reader *reader = memory_alloc(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    if ((reader->config = config_copy(config, error))) {
        chunker_init(&reader->chunker, reader->config);
        reader->records = records_open(files, reader->config, cancel, error);
    }
    if (reader->records)
        return reader;
    trace_reader_destroy(reader);
    return NULL;
}

void trace_reader_destroy(struct trace_reader *reader)
{
    if (!reader)
        return;
    records_close(reader->records);
    chunker_release(&reader->chunker);
    config_destroy(reader->config);
    free(reader);
}

static bool supply_content(struct trace_reader *reader, struct error *error)
{
    const struct config *config = reader->config;
    if (!config_is_given(config, CONTENT_KEY))
        return fail_input(error,
                          "%s traces have no fingerprints; set " CONTENT_KEY " to make some up, as "
                          "in --set " CONTENT_KEY "=kernels",
                          records_origin(reader->records)->format);
    struct chunker *chunker = &reader->chunker;
    chunker->random = random_stream(config_general(config).seed, "trace content", 0, error);
    return chunker->random &&
           content_load(&chunker->content, generator_options_of(config).content, error);
}

/* Only whole blocks are trimmed. */
static bool begin_trim(struct trace_reader *reader, const struct record *record,
                       struct error *error)
{
    uint64_t block_size = UINT64_C(1) << reader->chunker.block_bits;
    if (record->bytes > LARGEST_TRIM)
        return fail_input(error, "the trim is over the limit of 1 TiB");
    reader->trim = *record;
    reader->trim_has_begun = false;
    reader->trim.offset += (0 - record->offset) & (block_size - 1);
    reader->trim.bytes = whole_blocks_of(record, block_size);
    chunker_note_trim(&reader->chunker, record);
    return true;
}

static bool continue_trim(struct trace_reader *reader, struct batch_buffer *batch,
                          struct error *error)
{
    struct record piece = reader->trim;
    piece.bytes = min_u64(piece.bytes, (uint64_t)MAX_REQUEST_BLOCKS << reader->chunker.block_bits);
    reader->trim.offset += piece.bytes;
    reader->trim.bytes -= piece.bytes;
    if (!chunker_add(&reader->chunker, &piece, batch, error))
        return false;
    batch->requests[batch->count - 1].flags = reader->trim_has_begun ? CONTINUES : 0;
    reader->chunker.uncounted += reader->trim_has_begun;
    reader->trim_has_begun = true;
    return true;
}

static bool add_flush_before(struct trace_reader *reader, const struct record *record,
                             struct batch_buffer *batch, struct error *error)
{
    struct record flush = {
        .time_ns = record->time_ns, .volume = record->volume, .direction = FLUSH};
    return chunker_add(&reader->chunker, &flush, batch, error);
}

static bool add(struct trace_reader *reader, const struct record *record,
                struct batch_buffer *batch, struct error *error)
{
    if (chunker_add_plain(&reader->chunker, record, batch))
        return true;
    if (record->flushes_first && !add_flush_before(reader, record, batch, error))
        return false;
    if (record->direction == TRIM)
        return begin_trim(reader, record, error);
    bool lacks_content = record->direction == WRITE && record->digest_count == 0;
    size_t count = batch->count;
    if ((lacks_content && !reader->chunker.random && !supply_content(reader, error)) ||
        !chunker_add(&reader->chunker, record, batch, error))
        return false;
    if (batch->count == count)
        records_note_joined(reader->records);
    return true;
}

bool trace_reader_fill(struct trace_reader *reader, struct batch_buffer *batch, struct error *error)
{
    /* Another core read the requests last. A store to each of their cache lines claims them all at
     * once, where each request would wait for its own. */
    for (size_t at = 0; at < offsetof(struct batch_buffer, contents[BATCH_REQUESTS]); at += 64)
        ((char *)batch)[at] = 0;
    batch->count = batch->content_count = batch->note_count = 0;
    chunker_put_held(&reader->chunker, batch);
    while (!batch_is_full(batch)) {
        const struct record *record = NULL;
        if (reader->trim.bytes == 0 && !(record = records_next(reader->records, error)))
            return !error->kind;
        if (!(record ? add(reader, record, batch, error) : continue_trim(reader, batch, error)))
            return records_fail(reader->records, error);
    }
    chunker_hold_last(&reader->chunker, batch);
    return true;
}

json_t *trace_reader_settings(const struct config *config)
{
    json_t *settings = json_pack("[I]", (json_int_t)config_general(config).block_size);
    config_append_settings(config, trace_options, settings);
    config_append_settings(config, format_options, settings);
    config_append_settings(config, records_options, settings);
    return settings;
}

json_t *trace_reader_content_settings(const struct config *config)
{
    return json_pack("[sI]", generator_options_of(config).content,
                     (json_int_t)config_general(config).seed);
}

double trace_reader_progress(const struct trace_reader *reader)
{
    return records_progress(reader->records);
}

json_t *trace_reader_describe(const struct trace_reader *reader, json_t *warnings)
{
    const struct chunker *chunker = &reader->chunker;
    const struct trace_origin *origin = records_origin(reader->records);
    json_append_count(warnings, chunker->backward_times,
                      "{timestamp goes|timestamps go} backward; each such request was given the "
                      "latest time before it");
    json_append_count(warnings, chunker->late_warm_up_records,
                      "{write|writes} of a later file's warm-up came after the trace had begun, "
                      "and {was|were} measured like any other");
    if (chunker->inexact_blocks)
        json_append_format(warnings,
                           "the digests of %" PRIu64 " written blocks do not line up with "
                           "block_size, so some duplicates among them may be missed",
                           chunker->inexact_blocks);
    return json_pack("{ss ss ss sb sb so sI sI sf}", "kind", "trace", "format", origin->format,
                     "time_unit", origin->time_unit, "synthetic_content", chunker->random != NULL,
                     "has_warm_up", chunker->warm_up_records > 0, "files",
                     records_describe(reader->records, warnings), "requests",
                     (json_int_t)(chunker->records - chunker->uncounted - chunker->warm_up_records),
                     "volumes", (json_int_t)chunker->volumes, "span_s",
                     to_seconds((int64_t)(chunker->latest_ns - chunker->first_ns)));
}

const struct records *trace_reader_records(const struct trace_reader *reader)
{
    return reader->records;
}
