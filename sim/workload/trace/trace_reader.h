/* Reads a trace's records into batches of requests. */
#pragma once

#include "config/config.h"
#include "workload/trace/chunker.h"
#include "workload/trace/records.h"

struct trace_reader;

/* Fails at once if a file cannot be read. The paths must outlive the reader. */
struct trace_reader *trace_reader_create(struct trace_files files, const struct config *config,
                                         const atomic_bool *cancel, struct error *error);
void trace_reader_destroy(struct trace_reader *reader);

/* The batch is empty after the last request. An error names the file and line. */
bool trace_reader_fill(struct trace_reader *reader, struct batch_buffer *batch,
                       struct error *error);

/* Returns the part of a config that decides what requests a trace becomes, as a new JSON value. */
json_t *trace_reader_settings(const struct config *config);
/* Does the same for what also decides it when its content is synthetic. */
json_t *trace_reader_content_settings(const struct config *config);

/* These work as their namesakes in `struct source_ops` do. */
double trace_reader_progress(const struct trace_reader *reader);
json_t *trace_reader_describe(const struct trace_reader *reader, json_t *warnings);

const struct records *trace_reader_records(const struct trace_reader *reader);
