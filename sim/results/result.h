/* Everything that one run found. A figure that does not apply is NaN here, and null outside.
 *
 * The run fills in a result, and result_to_json turns it into the one form that is printed and
 * stored. A summary key is a row of `summary_metrics` and a column of the table `runs`. All that is
 * said about several runs, such as a ranking, comes from the stored rows, so the terminal, the
 * report and a user's own query cannot disagree. */
#pragma once

#include "base/histogram.h"
#include "config/config.h"
#include "control/mode.h"
#include "kernel/operation.h"
#include "results/causes.h"
#include "results/pacing.h"

#define HIODS_SIM_VERSION "1.2.0"

struct summary {
    double requests, blocks_written, blocks_read;
    double logical_blocks, physical_blocks, peak_physical_blocks;
    double duplicate_blocks_inline, duplicate_blocks_offline, device_blocks_written;
    double space_saved_gib, drain_saved_gib, dedup_ratio;
    double sim_seconds, iops, throughput_mib_s;
    double latency_mean_us, latency_p50_us, latency_p99_us;
    double read_latency_mean_us, write_latency_mean_us;
    double latency_p999_us, read_latency_p99_us, read_latency_p999_us;
    double write_latency_p99_us, write_latency_p999_us, fairness_index;
    double max_lag_s, mode_switches, peak_dirty_blocks;
    double cache_hit_blocks, cache_absorbed_blocks;
    double blocks_trimmed, removed_write_share, read_amplification, metadata_memory_mib;
    double flushes, flush_latency_mean_us, flush_latency_p99_us;
    double mean_physical_blocks, mean_logical_blocks;
    double blocks_written_inline, blocks_written_offline, offline_seconds, per_write_mode_changes;
    double table_entries;
    double flash_write_amplification, end_to_end_write_amplification;
    double goal_met, under_goal_share, shortfall_ops, settling_s, overshoot, unreclaimed_gib_s;
};

/* Rates are means over the `dt_s` that end at `t_s`. The rest is the state at `t_s`. */
struct sample {
    double t_s, dt_s;
    double iops, target_iops, engine_iops, background_iops;
    double delay_ns, dirty_blocks, logical_blocks, physical_blocks;
    double read_bytes_s, write_bytes_s;
    double p50_us, p99_us, p999_us; /* These are of the reads and writes within the sample. */
    double offline_s, blocks_inline, blocks_offline; /* These are totals over the sample. */
    /* If a phase began within it, its mean goal was this much lower than its last. */
    double waived_iops;
    bool must_keep_up; /* The goal was only to keep up with an open loop. */
    enum dedup_mode mode;
};

/* Which way a metric is better. With NEITHER, it only describes the run. */
enum better { LOWER = -1, NEITHER, HIGHER };

/* A metric is a field of one of those structs, by its name in JSON and in the database. */
struct metric {
    const char *key;
    size_t offset;
    bool whole;
    enum better better;
};

/* Both end with a null key. */
extern const struct metric summary_metrics[], sample_metrics[];

/* Returns NULL if there is no such key. */
const struct metric *summary_metric(const char *key);

static inline double metric_value(const struct metric *metric, const void *record)
{
    return *(const double *)((const char *)record + metric->offset);
}

/* The stages of the first three kinds are those that requests waited through: reads and writes,
 * flushes, and trims. WORK_THREADS is the threads' time on all requests, whether or not those
 * waited for it. */
enum work_kind {
    WORK_FOREGROUND,
    WORK_FLUSH,
    WORK_TRIM,
    REQUEST_KINDS,
    WORK_BACKGROUND = REQUEST_KINDS,
    WORK_THREADS,
    WORK_KINDS
};
enum status { STATUS_DONE, STATUS_FAILED, STATUS_INTERRUPTED };

/* The engine's threads had this work to do. The fluid model takes its costs from here. */
struct work_done {
    double blocks_written, writing_ns, background_steps;
    double threads;
    /* The workload may have this many requests outstanding, and the host cache this many dirty
     * blocks. */
    double concurrency, cache_blocks;
    bool is_open_loop;
};

struct result {
    enum status status;
    struct error error;
    bool checked;
    double wall_seconds;
    json_t *config, *workload, *warnings, *switches, *streams;
    json_t *details; /* This object holds the figures that only this scheme or device has. */
    json_t *series;  /* These are pairs of a time and such an object. */
    json_t *device;  /* This describes the real device of a live run, and is NULL otherwise. */
    char goal[200];  /* This says what the goal was, or is empty. */
    char missed_because[256];        /* This is empty unless the goal was missed. */
    const char *backend, *placement; /* These say where the scheme kept its tables and its data. */
    bool device_was_full;

    struct summary summary;
    struct sample *samples;
    size_t sample_count, sample_capacity;
    struct histogram latency[DIRECTIONS];
    double stage_ns[WORK_KINDS][STAGES];
    struct tail tail;
    struct work_done work;
    struct pacing_counts pacing;
    struct traffic traffic;
    const char *causes[CAUSES]; /* These name the causes of the traffic. */
    /* These include the warm-up and the drain. */
    double total_seconds;
    uint64_t total_blocks_written, total_peak_blocks;
};

struct result *result_create(const struct config *config, struct error *error);
void result_destroy(struct result *result);

void result_fail(struct result *result, const struct error *error);
/* If it is not, its error is copied. */
bool result_is_done(const struct result *result, struct error *error);
void result_add_switch(struct result *result, double t_s, enum dedup_mode mode, const char *reason,
                       struct error *error);

/* Works out the summary's rates and latencies, from its counts, its `sim_seconds` and the
 * histograms. */
void result_summarise_speed(struct result *result, const struct histogram *flush_latency,
                            double block_size);

/* Returns the run's row of `runs`, with its rows of `switches`, `stages` and `device_io` as arrays.
 * This is what --json prints. It is NULL when memory is short. */
json_t *result_to_json(const struct result *result);
