#include "workload/trace/shared_trace.h"

#include "base/memory.h"
#include "workload/trace/trace.h"

#include <stdlib.h>
#include <string.h>

struct shared_trace {
    struct trace_files files;
    json_t *settings, *content_settings, *description, *warnings;
    struct batch *batches; /* each is one allocation: its requests, then their fingerprints */
    size_t count, capacity;
    bool in_memory;
};

struct cursor {
    struct source source;
    const struct shared_trace *trace;
    size_t next;
};

static void forget_batches(struct shared_trace *trace)
{
    while (trace->count > 0)
        free((void *)trace->batches[--trace->count].requests);
    trace->in_memory = false;
}

static bool keep_batch(struct shared_trace *trace, struct batch batch, int64_t *budget_bytes,
                       struct error *error)
{
    size_t note_bytes = batch.notes.count * sizeof(struct data_note);
    size_t bytes = batch.count * sizeof(struct request) + note_bytes;
    for (size_t at = 0; at < batch.count; at++)
        if (batch.requests[at].direction == WRITE)
            bytes += batch.requests[at].blocks * sizeof(struct fingerprint);
    *budget_bytes -= (int64_t)bytes;
    if (*budget_bytes < 0) {
        forget_batches(trace);
        return true;
    }
    struct request *requests;
    if (!array_reserve(trace->batches, trace->capacity, trace->count + 1, error) ||
        !(requests = memory_alloc(1, bytes, error)))
        return false;
    struct fingerprint *content = (struct fingerprint *)(requests + batch.count);
    for (size_t at = 0; at < batch.count; at++) {
        size_t blocks = batch.requests[at].direction == WRITE ? batch.requests[at].blocks : 0;
        requests[at] = batch.requests[at];
        requests[at].content =
            memcpy(content, batch.requests[at].content, blocks * sizeof *content);
        content += blocks;
    }
    batch.requests = requests;
    batch.notes.all = memcpy(content, batch.notes.all, note_bytes);
    trace->batches[trace->count++] = batch;
    return true;
}

static bool can_reread(struct trace_files files, struct error *error)
{
    return trace_files_can_be_reread(files) ||
           fail_input(error, "a pipe can be read only once, and this trace cannot be shared "
                             "in memory; save it to a file, or raise --memory");
}

struct shared_trace *shared_trace_load(struct trace_files files, const struct config *config,
                                       int64_t budget_bytes, const atomic_bool *stop,
                                       struct error *error)
{
    struct shared_trace *trace = memory_alloc(1, sizeof *trace, error);
    if (!trace)
        return NULL;
    *trace = (struct shared_trace){files, trace_reader_settings(config),
                                   trace_reader_content_settings(config), .warnings = json_array(),
                                   .in_memory = true};
    struct source *source = trace_open(files, config, stop, error);
    bool ok = source != NULL;
    struct batch batch;
    while (ok && (ok = source->ops->read(source, 0, &batch, error)) && batch.count > 0)
        ok = (!stop || !atomic_load(stop) || fail_run(error, "interrupted")) &&
             keep_batch(trace, batch, &budget_bytes, error);
    if (ok)
        trace->description = source->ops->describe(source, trace->warnings);
    source_destroy(source);
    if (ok && (trace->in_memory || can_reread(files, error)))
        return trace;
    shared_trace_destroy(trace);
    return NULL;
}

void shared_trace_destroy(struct shared_trace *trace)
{
    if (!trace)
        return;
    forget_batches(trace);
    free(trace->batches);
    json_decref(trace->settings);
    json_decref(trace->content_settings);
    json_decref(trace->description);
    json_decref(trace->warnings);
    free(trace);
}

bool shared_trace_is_in_memory(const struct shared_trace *trace)
{
    return trace->in_memory;
}

json_t *shared_trace_hashes(const struct shared_trace *trace)
{
    json_t *hashes = json_array(), *file;
    size_t at;
    json_array_foreach (json_object_get(trace->description, "files"), at, file)
        json_array_append(hashes, json_object_get(file, "xxh3"));
    return hashes;
}

static bool read_batch(struct source *source, size_t lane, struct batch *batch, struct error *error)
{
    (void)lane, (void)error;
    struct cursor *cursor = (struct cursor *)source;
    const struct shared_trace *trace = cursor->trace;
    *batch = cursor->next < trace->count ? trace->batches[cursor->next++] : (struct batch){0};
    return true;
}

static double progress(const struct source *source)
{
    const struct cursor *cursor = (const struct cursor *)source;
    return (double)cursor->next / (double)cursor->trace->count;
}

static json_t *describe(struct source *source, json_t *warnings)
{
    const struct shared_trace *trace = ((const struct cursor *)source)->trace;
    json_t *own = json_deep_copy(trace->warnings); /* threads share no JSON values */
    json_array_extend(warnings, own);
    json_decref(own);
    return json_deep_copy(trace->description);
}

static void destroy(struct source *source)
{
    free(source);
}

static const struct source_ops cursor_ops = {trace_next_phase, read_batch, progress, describe,
                                             destroy};

struct source *shared_trace_open(const struct shared_trace *trace, const struct config *config,
                                 const atomic_bool *stop, struct error *error)
{
    json_t *settings = trace_reader_settings(config),
           *content = trace_reader_content_settings(config);
    bool usable = trace->in_memory && json_equal(settings, trace->settings) &&
                  (!json_is_true(json_object_get(trace->description, "synthetic_content")) ||
                   json_equal(content, trace->content_settings));
    json_decref(settings);
    json_decref(content);
    if (!usable)
        return can_reread(trace->files, error) ? trace_open(trace->files, config, stop, error)
                                               : NULL;
    struct cursor *cursor = memory_alloc(1, sizeof *cursor, error);
    if (!cursor)
        return NULL;
    *cursor = (struct cursor){{&cursor_ops, .lanes = 1, .open_loop = true}, trace, 0};
    return &cursor->source;
}
