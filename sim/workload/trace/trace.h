/* A trace as a source. It is read and parsed on a thread of its own, a few batches ahead. */
#pragma once

#include "workload/source.h"
#include "workload/trace/trace_reader.h"

/* Setting `*stop`, if it is given, makes a read that waits for a pipe fail. */
struct source *trace_open(struct trace_files files, const struct config *config,
                          const atomic_bool *stop, struct error *error);

/* This is `next_phase` for any source that replays a trace, which has one phase. */
bool trace_next_phase(struct source *source, struct phase *phase);

/* These are for a source that trace_open made. Call the first after a read, and the others, which
 * work as their namesakes in records.h do, after `describe`. */
bool trace_has_content(const struct source *source);
json_t *trace_volumes(const struct source *source);
const char *trace_volume_name(const struct source *source, size_t number);
uint64_t trace_volume_number(const struct source *source, size_t number);
const json_t *trace_reports(const struct source *source);
