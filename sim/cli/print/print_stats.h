/* Prints what `trace stats` found. */
#pragma once

#include "workload/savings.h"

#include <jansson.h>
#include <stdint.h>

/* Prints a summary of one screen. `trace` is the source's description. */
void print_stats_summary(const json_t *stats, const struct savings *savings, const json_t *trace,
                         int64_t block_size);
/* Prints every table and total. */
void print_stats_tables(json_t *stats);
/* Prints the busiest volumes, up to `most`. */
void print_volumes(const json_t *volumes, size_t most);
/* Prints what zeros, deduplication and compression each save, in turn, as shares of the data. */
void print_saving_by_cause(const struct savings *savings);
