/* The application issues a source's requests when their pacing and its queue depth allow, and
 * reports how each went. */
#pragma once

#include "config/config.h"
#include "dedup/checker.h"
#include "engine/reports.h"
#include "kernel/event_queue.h"
#include "kernel/io.h"
#include "kernel/resource.h"
#include "workload/source.h"

/* A request that waits less than this is in an ordinary queue, and no sign of overload. */
#define ORDINARY_WAIT_NS (10 * MILLISECOND)

struct replay_options {
    int64_t queue_depth, open_limit;
    double speedup;
    int64_t warmup_ns, warmup_requests, end_ns, max_lag_ns, jitter_ns;
    double target_iops;
};

extern const struct hiods_option replay_options[];

/* The application asks and tells the run through these. */
struct application_observer {
    /* Is called before each batch. Returning false, with the error set, ends the run. */
    bool (*proceed)(void *run);
    void (*measuring_began)(void *run);
    bool (*learn)(void *run, struct data_notes notes);
    void *run;
};

struct application_counts {
    uint64_t requests, flushes, blocks[FLUSH + 1];
    int64_t first_ns; /* The first measured arrival. */
    /* The longest that a paced request completed after it was due, or UNSET if none did. */
    int64_t worst_lag_ns;
    int64_t far_behind_ns;    /* The worst lag of the phases that fell far behind, or 0. */
    int64_t tolerable_lag_ns; /* The most lag that any phase was allowed. */
};

struct stream_counts {
    uint64_t requests, blocks[FLUSH + 1];
};

struct lane;

struct application {
    struct replay_options options;
    struct source *source;
    struct event_queue *events;
    struct error *error;
    struct checker *checker; /* NULL without --check. */
    struct reports *reports;
    bool reports_timings;
    int64_t ordinary_wait_ns; /* A request that takes longer than this is overdue. */
    struct application_observer observer;
    uint64_t seed;
    struct lane *lanes;
    struct io_pool ios;

    struct block_layer *below;
    struct phase phase;
    int64_t phase_start_ns, phase_end_ns, phase_lag_ns, latest_due_ns;
    size_t lanes_running, in_flight;
    struct event phase_end;
    bool phase_over;
    bool retimes;       /* The phase's times are sped up or jittered. */
    bool must_keep_up;  /* The phase is an open loop, with no goal but to keep up with it. */
    bool workload_over; /* The run sets this, and from then on there is no goal. */

    uint64_t issued;
    int64_t warm_until_ns, warmup_requests_left;
    bool measuring;
    struct application_counts counts;
    struct stream_counts *streams; /* NULL unless the source has streams. */
};

/* Returns the longest wait that is no sign of overload, on a device with this time for a read. */
int64_t ordinary_wait_ns(int64_t access_ns);

/* The caller fills in `source` to `observer` first. Release it even if this fails. */
bool application_init(struct application *application, const struct config *config);
void application_release(struct application *application);

/* Returns how many requests may be outstanding in all. */
double application_concurrency(const struct application *application);

/* Reads ahead in the phase that the source has just begun, to see if that starts with warm-up. */
bool application_meets_warm_up(struct application *application);
/* Starts a phase now. It is over once its last request has completed. */
void application_begin(struct application *application, struct phase phase,
                       struct block_layer *below);

/* Follows the goal from one reading to the next. Each reader has its own, which starts zeroed. */
struct goal_meter {
    uint64_t issued;
    int64_t position_ns, time_ns;
};

/* Returns the goal since the meter's last reading, or NaN for none. */
double application_goal(const struct application *application, struct goal_meter *meter);
