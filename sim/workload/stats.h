/* What deduplication papers tabulate about a workload. */
#pragma once

#include "workload/savings.h"
#include "workload/source.h"

#include <stdio.h>

struct trace_stats {
    struct savings savings; /* Of the data that the trace leaves. */
    json_t *figures;        /* The totals, and the tables as arrays of rows. */
    json_t *distribution;   /* Ascending [duplicates, blocks] of the written contents. */
    json_t *repeats;        /* The runs of duplicates, as `workload.locality.repeats` lists them. */
};

/* Reads a trace to its end. The figures of content are null if the trace has none, unless the
 * caller `trusts_content` that was made up. Release the stats even if this fails. */
bool trace_stats_gather(struct trace_stats *stats, struct source *source, bool trusts_content,
                        struct error *error);
void trace_stats_release(struct trace_stats *stats);

/* Writes it as a DEDISbench distribution file. */
void trace_stats_write_distribution(const struct trace_stats *stats, FILE *file);
/* Returns a config whose generator imitates the trace. */
json_t *trace_stats_profile(const struct trace_stats *stats, int64_t block_size);
