/* What deduplication papers tabulate about a workload. */
#pragma once

#include "workload/source.h"

#include <stdio.h>

struct trace_stats {
    json_t *figures;      /* an object of totals, and of tables as arrays of rows */
    json_t *distribution; /* [duplicates, blocks] of the contents that were written, ascending */
};

/* Reads a trace to its end. Release the stats even if this fails. */
bool trace_stats_gather(struct trace_stats *stats, struct source *source, struct error *error);
void trace_stats_release(struct trace_stats *stats);

/* As a DEDISbench distribution file. */
void trace_stats_write_distribution(const struct trace_stats *stats, FILE *file);
/* A config whose generator imitates the trace. */
json_t *trace_stats_profile(const struct trace_stats *stats, int64_t block_size);
