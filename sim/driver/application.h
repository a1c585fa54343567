/* The application: it issues a source's requests when their pacing and its queue depth allow, and
 * measures what it sees. */
#pragma once

#include "config/config.h"
#include "dedup/checker.h"
#include "kernel/event_queue.h"
#include "kernel/histogram.h"
#include "kernel/io.h"
#include "kernel/resource.h"
#include "workload/source.h"

struct replay_options {
    int64_t queue_depth, open_limit;
    double speedup;
    int64_t warmup_ns, warmup_requests, end_ns;
    double target_iops;
};

extern const struct option replay_options[];

/* What the application asks of, and tells, the run. */
struct application_observer {
    /* Called before each batch. False, with the error set, ends the run. */
    bool (*proceed)(void *run);
    void (*measuring_began)(void *run);
    void *run;
};

struct application_counts {
    uint64_t requests, blocks[FLUSH + 1];
    int64_t first_ns, last_ns; /* the first arrival and the last completion */
    struct histogram latency[DIRECTIONS];
    int64_t worst_lag_ns; /* how long after it was due a request completed; UNSET if none was */
    bool overloaded;
};

struct stream_counts {
    uint64_t requests, blocks[FLUSH + 1];
    struct histogram latency;
};

struct lane;

struct application {
    struct replay_options options;
    struct source *source;
    struct event_queue *events;
    struct error *error;
    struct checker *checker; /* or NULL */
    struct application_observer observer;
    struct lane *lanes;
    struct io_pool ios;

    struct block_layer *below;
    struct phase phase;
    int64_t phase_start_ns, phase_end_ns, phase_lag_ns, latest_due_ns;
    size_t lanes_running, in_flight;
    struct event phase_end;
    bool phase_over;
    bool workload_over; /* set by the run: from then on there is no goal */

    uint64_t issued;
    int64_t warm_until_ns, warmup_requests_left;
    bool measuring;
    struct application_counts counts;
    struct stream_counts *streams; /* if the source has streams */
};

/* The caller fills in `source` to `observer` first. Release it even if this fails. */
bool application_init(struct application *application, const struct config *config);
void application_release(struct application *application);

/* Starts a phase now. It is over once its last request has completed. */
void application_begin(struct application *application, struct phase phase,
                       struct block_layer *below);

/* Follows the goal from one reading to the next. Each reader has its own, which starts zeroed. */
struct goal_meter {
    uint64_t issued;
    int64_t position_ns, time_ns;
};

/* The goal since the meter's last reading, or NaN for none. */
double application_goal(const struct application *application, struct goal_meter *meter);
