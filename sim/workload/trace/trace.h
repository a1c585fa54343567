/* A trace as a source. It is read and parsed on a thread of its own, a few batches ahead. */
#pragma once

#include "workload/source.h"
#include "workload/trace/trace_reader.h"

/* Setting `*stop`, if it is given, makes a read that waits for a pipe fail. */
struct source *trace_open(struct trace_files files, const struct config *config,
                          const atomic_bool *stop, struct error *error);

/* `next_phase` for any source that replays a trace, which has one phase. */
bool trace_next_phase(struct source *source, struct phase *phase);
