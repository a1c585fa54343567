/* Everything that one run found. A figure that does not apply is NaN here, and null outside. */
#pragma once

#include "config/config.h"
#include "control/mode.h"
#include "kernel/histogram.h"
#include "kernel/operation.h"

#define HIODS_SIM_VERSION "1.1.0"

struct summary {
    double requests, blocks_written, blocks_read;
    double logical_blocks, physical_blocks, peak_physical_blocks;
    double duplicate_blocks_inline, duplicate_blocks_offline, device_blocks_written;
    double space_saved_gib, dedup_ratio;
    double sim_seconds, iops, throughput_mib_s;
    double latency_mean_us, latency_p50_us, latency_p99_us;
    double read_latency_mean_us, write_latency_mean_us;
    double max_lag_s, mode_switches, peak_dirty_blocks;
    double cache_hit_blocks, cache_absorbed_blocks;
    double blocks_trimmed, removed_write_share, read_amplification, metadata_memory_mib;
    double goal_met, under_goal_share, shortfall_ops, settling_s, overshoot, unreclaimed_gib_s;
};

/* Rates are means over the `dt_s` that end at `t_s`. The rest is the state at `t_s`. */
struct sample {
    double t_s, dt_s;
    double iops, target_iops, engine_iops, background_iops;
    double delay_ns, dirty_blocks, logical_blocks, physical_blocks;
    double waived_iops; /* if a phase began within it: how much lower than the last its mean goal
                           was */
    enum dedup_mode mode;
};

/* A field of one of those structs, by the name that it has in JSON and in the database. */
struct metric {
    const char *key;
    size_t offset;
    bool whole;
};

/* Both end with a null key. */
extern const struct metric summary_metrics[], sample_metrics[];

/* NULL if there is no such key. */
const struct metric *summary_metric(const char *key);

static inline double metric_value(const struct metric *metric, const void *record)
{
    return *(const double *)((const char *)record + metric->offset);
}

enum work_kind { WORK_FOREGROUND, WORK_BACKGROUND, WORK_KINDS };
enum stage {
    STAGE_QUEUE,
    STAGE_CPU,
    STAGE_HASH,
    STAGE_METADATA,
    STAGE_DEVICE,
    STAGE_NETWORK,
    STAGES
};
enum status { STATUS_DONE, STATUS_FAILED, STATUS_INTERRUPTED };

struct result {
    enum status status;
    struct error error;
    bool checked;
    double wall_seconds;
    json_t *config, *workload, *warnings, *switches, *streams;
    json_t *details; /* an object of the figures that only this scheme or device has */
    json_t *series;  /* pairs of a time and such an object */
    json_t *device;  /* that it really ran on; NULL if it was simulated */

    struct summary summary;
    struct sample *samples;
    size_t sample_count, sample_capacity;
    struct histogram latency[DIRECTIONS];
    double stage_ns[WORK_KINDS][STAGES];
    struct traffic traffic;
    const char *causes[CAUSES]; /* These name the causes of the traffic. */
    /* With the warm-up and the drain. */
    double total_seconds;
    uint64_t total_blocks_written;
};

struct result *result_create(const struct config *config, struct error *error);
void result_destroy(struct result *result);

void result_fail(struct result *result, const struct error *error);
/* If it is not, its error is copied. */
bool result_is_done(const struct result *result, struct error *error);
void result_add_switch(struct result *result, double t_s, enum dedup_mode mode, const char *reason,
                       struct error *error);

/* The run's row of `runs`, with its rows of `switches`, `stages` and `device_io` as arrays. This is
 * what --json prints. NULL when out of memory. */
json_t *result_to_json(const struct result *result);
