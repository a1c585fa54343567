/* The deduplication engine at work. It hands requests to the scheme and plans to the machine, tells
 * the controller what happens and follows its decisions, and runs the scheme's background job.
 *
 * Every client has at most one request waiting for a thread, so under load the foreground and the
 * background job take turns, as two threads do on a lock. */
#pragma once

#include "dedup/checker.h"
#include "engine/reports.h"
#include "engine/thread_pool.h"
#include "results/pacing.h"

/* The engine asks and tells the run through these. */
struct engine_observer {
    /* Returns the goal since this was last asked, or NaN for none. */
    double (*goal)(void *run);
    void (*switched)(void *run, enum dedup_mode mode, const char *reason);
    /* The controller gives a reason for something other than a switch. */
    void (*noticed)(void *run, const char *reason);
    void *run;
};

/* The blocks in use, integrated over the time of the workload, which leaves out the drain. */
struct space_over_time {
    int64_t from_ns, until_ns;
    double physical_block_ns, logical_block_ns;
    bool has_ended;
    int64_t saved_blocks_at_end;
};

struct engine_counts {
    struct space_over_time space;
    uint64_t operations, background_steps;
    uint64_t requests[FLUSH + 1];
    uint64_t blocks_written;
    int64_t writing_ns;      /* The threads' time on writes. */
    uint64_t removed_writes; /* Requests of which no block reached the device. */
    uint64_t duplicates_inline[MAX_STREAMS];
    uint64_t peak_physical_blocks, peak_dirty_blocks;
    /* Time counts as offline from a decision for that mode until the next for inline. */
    uint64_t blocks_offline, per_write_mode_changes;
    int64_t offline_ns;
    struct pacing_counts pacing;
};

/* A plan that the machine has been given, until the device has finished it. */
struct plan_io {
    struct io io;
    struct io *request;      /* The io that waits for the plan, or NULL. */
    struct account *account; /* The account that gets the device's time, or NULL. */
    int64_t sent_ns;         /* When the thread had handed the device operations over. */
    int64_t handover_ns;     /* How long after the plan the request ends. */
};

/* A worker is one thread of the background job. */
struct worker {
    struct engine *engine;
    struct event wake;
    /* Only a job with a timetable keeps its latest step, and what that did. */
    struct service latest_step;
    bool moves_metadata;
};

/* The controller and the job start with the first request, and rest during a long silence. */
enum engine_state { ENGINE_RESTING, ENGINE_RUNNING, ENGINE_STOPPED };

struct engine {
    struct block_layer layer;
    struct machine *machine;
    struct scheme *scheme;
    struct pipeline *pipeline; /* NULL, unless the scheme's type asks for one. */
    struct checker *checker;   /* NULL, unless --check follows the scheme's plans. */
    struct reports *reports;
    struct engine_observer observer;
    uint32_t piece_blocks; /* A longer read or write is served in pieces. */
    int64_t handover_ns;   /* The machine's, or 0 for a scheme that is no layer of its own. */
    bool digests_writes;   /* The machine has real data, and the scheme hashes it. */

    struct io_pool ios;
    struct thread_pool pool;
    size_t open_plans;    /* Plans whose ends are not yet known. */
    int64_t plans_end_ns; /* When the last of the other plans ends. */
    int64_t device_ns;    /* The device's time for the latest request. */

    enum hiods_origin origin; /* The run sets the origin for each phase. */
    enum engine_state state;
    struct hiods_controller *controller;
    const struct hiods_decision *decision;
    struct event tick;
    bool switched_offline; /* The whole engine is in offline mode, and not just the latest write. */
    int64_t last_exit_ns, mode_since_ns;
    bool has_controller; /* The scheme has a job, and no timetable for it. */
    bool job_is_enabled;
    /* The controller is told of arrivals, and of duplicates and overwrites, only if it listens. */
    bool tells_arrivals, tells_outcomes;
    bool reports_decisions;
    uint64_t duplicates_told; /* The scheme's duplicates that the controller has heard of. */
    int64_t tick_delay_ns;    /* The pause between background steps that the latest tick set. */
    struct worker *workers;

    /* The blocks written and the peak, before the counts were reset. */
    uint64_t uncounted_blocks_written, uncounted_peak_blocks;
    struct engine_counts counts;
};

struct engine_setup {
    struct machine *machine;
    struct scheme *scheme;   /* The engine destroys it. */
    struct checker *checker; /* NULL without --check. */
    struct reports *reports;
    bool reports_decisions;
    struct engine_observer observer;
};

/* Release the engine even if this fails. */
bool engine_init(struct engine *engine, const struct config *config,
                 const struct engine_setup *setup);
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

/* Returns how many blocks have been written offline since then. */
uint64_t engine_blocks_offline(const struct engine *engine);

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
