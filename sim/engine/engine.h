/* The deduplication engine at work. It hands requests to the scheme and plans to the machine, tells
 * the controller what happens and follows its decisions, and runs the scheme's background job.
 *
 * Every client has at most one request waiting for a thread, so under load the foreground and the
 * background job take turns, as two threads do on a lock. */
#pragma once

#include "dedup/checker.h"
#include "engine/blame.h"
#include "engine/machine.h"
#include "engine/run_log.h"
#include "engine/thread_pool.h"
#include "engine/throttle.h"
#include "results/result.h"

/* The engine asks and tells the run through these. */
struct engine_observer {
    /* Returns the goal since this was last asked, or NaN for none. */
    double (*goal)(void *run);
    void (*switched)(void *run, enum dedup_mode mode, const char *reason);
    /* The controller gives a reason for something other than a switch. */
    void (*noticed)(void *run, const char *reason);
    void *run;
    struct run_log log;
};

/* These integrate the blocks in use over the time of the workload, which leaves out the drain. */
struct space_over_time {
    int64_t from_ns, until_ns;
    double physical_block_ns, logical_block_ns;
    bool has_ended;
};

struct engine_counts {
    struct space_over_time space;
    uint64_t operations, background_steps;
    uint64_t requests[FLUSH + 1];
    uint64_t blocks_written;
    int64_t writing_ns;      /* The threads spent this long on writes. */
    uint64_t removed_writes; /* No block of these requests reached the device. */
    uint64_t duplicates_inline[MAX_STREAMS];
    uint64_t peak_physical_blocks, peak_dirty_blocks;
    /* The threads spent this long on requests, whether or not those waited, and on the job's steps.
     */
    double request_work_ns[STAGES], background_ns[STAGES];
    /* Time counts as offline from a decision for that mode until the next for inline. */
    uint64_t blocks_offline, per_write_mode_changes;
    int64_t offline_ns;
};

/* A worker is one thread of the background job. */
struct worker {
    struct engine *engine;
    struct event wake;
    /* Only a job with a timetable keeps these. */
    struct service latest_step;
    bool moves_metadata;
};

/* The controller and the job start with the first request, and rest during a long silence. */
enum engine_state { ENGINE_RESTING, ENGINE_RUNNING, ENGINE_STOPPED };

struct engine {
    struct block_layer layer;
    struct machine *machine;
    struct scheme *scheme;
    struct checker *checker; /* This is NULL without --check. */
    struct engine_observer observer;
    struct engine_counts counts;
    /* These are from before the counts were reset. */
    uint64_t uncounted_blocks_written, uncounted_peak_blocks;
    struct io_pool ios;
    struct throttle throttle;
    struct thread_pool pool;
    size_t open_plans;       /* The ends of this many are not yet known. */
    int64_t plans_end_ns;    /* The others have all ended by this time. */
    struct plan_io *at_gate; /* The plans in this list wait for the scheme. */
    struct history *history; /* This is NULL if waits are not traced to their causes. */
    bool buffer_was_full;    /* The latest buffered write had to wait for room. */
    int64_t mode_since_ns;

    enum hiods_origin origin; /* The run sets this for each phase. */
    int64_t device_ns;        /* The device took this long over the latest request. */
    double volume_goal;       /* A volume knows no goal but `controller.target_iops`, or NaN. */
    enum engine_state state;
    struct hiods_controller *controller;
    const struct hiods_decision *decision;
    struct event tick;
    bool switched_offline; /* The whole engine is in offline mode, and not just the latest write. */
    int64_t last_exit_ns;
    bool has_controller; /* The scheme has a job, and no timetable for it. */
    bool job_is_enabled;
    bool reports_outcomes;    /* The controller wants to hear of duplicates and overwrites. */
    uint64_t duplicates_told; /* It has heard of this many of the scheme's duplicates. */
    int64_t tick_delay_ns;    /* The latest tick set this pause between background steps. */
    struct worker *workers;
};

/* Release the engine even if this fails. */
bool engine_init(struct engine *engine, const struct config *config, struct machine *machine,
                 struct checker *checker, struct engine_observer observer);
void engine_release(struct engine *engine);

/* Stops the controller's ticks and the background job. Requests are still served. */
void engine_stop(struct engine *engine);
/* Puts the controller and the background job back as they were before the first request. */
void engine_restart(struct engine *engine);
/* Zeroes what is counted, and keeps what is stored. */
void engine_reset_counts(struct engine *engine);

/* Ends the time over which space is averaged. */
void engine_end_workload(struct engine *engine);

/* Returns how long the mode has been offline since the counts were reset. */
int64_t engine_offline_ns(const struct engine *engine);

/* Returns the host memory that the scheme and its metadata store set aside. */
int64_t engine_memory_bytes(const struct engine *engine);
/* Returns the pause that the controller now puts between background steps. */
int64_t engine_delay_ns(const struct engine *engine);

/* Says whether the background job has work that must be done before the run ends. */
bool engine_has_backlog(const struct engine *engine);
/* Says whether the controller has finished its job and switched back to inline, or has come to
 * rest. */
bool engine_has_settled(const struct engine *engine);
/* Does up to `steps` of the backlog with no pause and without moving the clock. */
bool engine_drain(struct engine *engine, size_t steps);
