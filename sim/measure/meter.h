/* The meter reads a run's reports, and makes of them its latencies, stages, blame and logs. It
 * shares nothing else with the run, so it may lag behind on a thread of its own. */
#pragma once

#include "measure/latency_series.h"
#include "measure/overdue.h"
#include "measure/relay.h"
#include "measure/tail_meter.h"

struct meter_setup {
    enum relay_manner manner;
    struct run_log log;
    bool blames;
    size_t streams; /* 0 unless the source mixes streams. */
    int64_t block_size, sample_period_ns;
    int64_t ordinary_wait_ns; /* A request that takes longer than this is overdue. */
};

/* The run may read the fields once it has called meter_finish. */
struct meter {
    struct meter_setup setup;
    struct reports *reports;
    struct error error;

    int64_t first_ns, last_ns; /* The first measured arrival and the last completion. */
    double part_ns[REQUEST_KINDS][ACCOUNT_PARTS];
    /* The threads' time on requests, whether or not those waited for it, and on the job's steps. */
    struct thread_time {
        double request_ns[STAGES], background_ns[STAGES];
    } threads;
    struct history *history; /* NULL, as `tail` is, if waits are not traced to their causes. */
    struct tail_meter *tail;
    struct histogram *stream_latency; /* One for each stream. */
    struct histogram latency[DIRECTIONS], flush_latency;
    struct latency_series series;
    struct overdue overdue;
};

/* Returns NULL on an error. */
struct meter *meter_create(const struct meter_setup *setup, struct error *error);
/* Reads the reports that are left, and completes the result's samples. */
bool meter_finish(struct meter *meter, struct result *result, struct error *error);
void meter_destroy(struct meter *meter);
