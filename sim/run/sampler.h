/* Records the run's time series. When it has too many samples it merges neighbours and doubles its
 * period, so a run of any length takes bounded memory. The meter adds the percentiles of latency.
 */
#pragma once

#include "engine/engine.h"
#include "run/application.h"

struct sampler_options {
    int64_t period_ns, most;
};

extern const struct hiods_option sampler_options[];

struct sampler {
    struct sampler_options options;
    const struct application *application;
    const struct engine *engine;
    struct result *result;
    struct event due;
    bool running;
    uint64_t cuts, detail_stride;
    struct goal_meter goal;
    struct mode_totals {
        int64_t offline_ns;
        uint64_t blocks_inline, blocks_offline;
    } modes;
    int64_t previous_ns;
    /* The latest phase ended at this time. Until then, the goals had asked for this many operations
     * in the sample that is under way. */
    int64_t phase_end_ns;
    double owed_ops;
    uint64_t previous_requests, previous_operations, previous_steps;
    uint64_t previous_blocks[DIRECTIONS];
    double block_size;
};

int64_t sampler_period_ns(const struct config *config);

bool sampler_init(struct sampler *sampler, const struct config *config,
                  const struct application *application, const struct engine *engine,
                  struct result *result);

/* Starts sampling. Call it when the counts have just been zeroed. */
void sampler_start(struct sampler *sampler);
/* Call it as each phase ends, since the goal may change. */
void sampler_end_phase(struct sampler *sampler);
/* Takes a sample of the time since the last, if any has passed. */
void sampler_cut(struct sampler *sampler);
void sampler_stop(struct sampler *sampler);
