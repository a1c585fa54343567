/* A trace that many runs replay: parsed once and kept in memory if it fits a budget, and otherwise
 * streamed anew by each run. */
#pragma once

#include "workload/source.h"
#include "workload/trace/trace_reader.h"

struct shared_trace;

/* Reads the whole trace either way, so that a bad line is found before any run starts. */
struct shared_trace *shared_trace_load(struct trace_files files, const struct config *config,
                                       int64_t budget_bytes, const atomic_bool *stop,
                                       struct error *error);
void shared_trace_destroy(struct shared_trace *trace);

bool shared_trace_is_in_memory(const struct shared_trace *trace);
/* Returns a new array with the hash of each file. */
json_t *shared_trace_hashes(const struct shared_trace *trace);

/* Any thread may call it. A config that would parse the trace differently streams it. */
struct source *shared_trace_open(const struct shared_trace *trace, const struct config *config,
                                 const atomic_bool *stop, struct error *error);
