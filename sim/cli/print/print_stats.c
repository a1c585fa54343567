#include "cli/print/print_stats.h"

#include "cli/print/readable.h"
#include "cli/print/table.h"
#include "config/json_file.h"
#include "config/units.h"
#include "kernel/compressed_size.h"

#include <math.h>

enum { VOLUMES_SHOWN = 6 };

static struct quantity_text plain(double number)
{
    return quantity_rounded(number, DIMENSION_NONE);
}

static struct quantity_text size_of(const json_t *stats, const char *key, int64_t block_size)
{
    return quantity_rounded(number_at(stats, key) * (double)block_size, DIMENSION_BYTES);
}

void print_saving_by_cause(const struct savings *savings)
{
    for (enum saving_cause cause = 0; cause < BY_ALL_THREE; cause++) {
        struct saving saving = saving_by(savings, cause);
        printf("    %-14s%5.1f%%, which leaves %s\n", saving.cause,
               100 * saving.saved_blocks / savings->blocks,
               quantity_rounded(saving.left_blocks * MEASURED_BLOCK, DIMENSION_BYTES).text);
    }
}

static void print_savings(const json_t *stats, const struct savings *savings, const json_t *trace,
                          int64_t block_size)
{
    double logical = number_at(stats, "logical_blocks"),
           physical = number_at(stats, "physical_blocks");
    if (isnan(logical)) {
        puts("  Savings      unknown: the trace has no fingerprints");
        return;
    }
    if (logical == 0)
        return;
    printf("  Savings      %.1f%%: at the end, %s of data would fit in %s%s\n",
           100 * (1 - physical / logical), size_of(stats, "logical_blocks", block_size).text,
           size_of(stats, "physical_blocks", block_size).text,
           json_is_true(json_object_get(trace, "synthetic_content")) ? "; the content is synthetic"
                                                                     : "");
    if (!isnan(number_at(stats, "compressed_bytes")))
        print_saving_by_cause(savings);
    printf("  Duplicates    %.1f%% of the blocks written", 100 * number_at(stats, "io_redundancy"));
    if (number_at(stats, "io_redundancy") > 0)
        printf(", on average in runs of %s and %s after their last copy",
               plain(number_at(stats, "mean_duplicate_run_blocks")).text,
               size_of(stats, "mean_reuse_distance_blocks", block_size).text);
    putchar('\n');
}

static void print_load(const json_t *stats, const json_t *trace)
{
    const json_t *load = json_object_get(stats, "load");
    double peak = 0;
    for (size_t at = 0; at < json_array_size(load); at++)
        peak = fmax(peak, number_at(json_array_get(load, at), "iops"));
    printf("  Load         %s requests in %s", plain(number_at(trace, "requests")).text,
           quantity_rounded(1e9 * number_at(trace, "span_s"), DIMENSION_TIME).text);
    if (json_array_size(load) > 1)
        printf(": %s a second, and %s in the busiest %s",
               plain(number_at(trace, "requests") / number_at(trace, "span_s")).text,
               plain(peak).text,
               quantity_rounded(1e9 * number_at(json_array_get(load, 1), "from_s"), DIMENSION_TIME)
                   .text);
    putchar('\n');
}

void print_volumes(const json_t *volumes, size_t most)
{
    json_t *rows = json_array(), *tables = json_pack("{so}", "volumes", rows);
    for (size_t at = 0; tables && at < min_u64(most, json_array_size(volumes)); at++)
        json_array_append(rows, json_array_get(volumes, at));
    make_readable(tables);
    print_table(json_object_get(tables, "volumes"));
    json_decref(tables);
    if (json_array_size(volumes) > most)
        printf("and %zu more, which --volumes lists\n", json_array_size(volumes) - most);
}

void print_stats_summary(const json_t *stats, const struct savings *savings, const json_t *trace,
                         int64_t block_size)
{
    const json_t *volumes = json_object_get(stats, "volumes");
    printf("%s trace, with times in %s\n\n", text_at(trace, "format"), text_at(trace, "time_unit"));
    print_savings(stats, savings, trace, block_size);
    printf("  Writes       %s requests, %s, to %s of addresses\n",
           plain(number_at(stats, "write_requests")).text,
           size_of(stats, "blocks_written", block_size).text,
           size_of(stats, "addresses_written", block_size).text);
    printf("  Reads        %s requests, %s, from %s of addresses\n",
           plain(number_at(stats, "read_requests")).text,
           size_of(stats, "blocks_read", block_size).text,
           size_of(stats, "addresses_read", block_size).text);
    if (number_at(stats, "flushes") + number_at(stats, "blocks_trimmed") > 0)
        printf("  Other        %s flushes, %s trimmed in %s requests\n",
               plain(number_at(stats, "flushes")).text,
               size_of(stats, "blocks_trimmed", block_size).text,
               plain(number_at(stats, "trim_requests")).text);
    print_load(stats, trace);
    if (json_array_size(volumes) > 1) {
        printf("  Volumes      %zu; trace.volumes chooses among them\n\n",
               json_array_size(volumes));
        print_volumes(volumes, VOLUMES_SHOWN);
    }
}

void print_stats_tables(json_t *stats)
{
    json_t *totals = json_array(), *value;
    const char *key;
    json_object_foreach (stats, key, value) {
        if (!json_is_array(value))
            json_array_append_new(totals, json_pack("{ss sO}", "figure", key, "value", value));
        if (json_array_size(value) > 0) {
            printf("\n%s:\n", key);
            print_table(value);
        }
    }
    putchar('\n');
    print_table(totals);
    json_decref(totals);
}
