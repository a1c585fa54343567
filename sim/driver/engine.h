/* The Deduplication Engine at work: it hands requests to the scheme and plans to the machine, runs
 * the background job, and wakes the controller each period.
 *
 * Every client has at most one request waiting for a thread, so under load the foreground and the
 * background job take turns, as two threads do on a lock. */
#pragma once

#include "control/controller.h"
#include "dedup/checker.h"
#include "driver/machine.h"
#include "results/result.h"

/* What the engine asks of, and tells, the run. */
struct engine_observer {
    /* The goal since this was last asked, or NaN for none. */
    double (*goal)(void *run);
    void (*switched)(void *run, enum dedup_mode mode, const char *reason);
    void *run;
};

struct engine_counts {
    uint64_t operations, background_steps;
    uint64_t requests[FLUSH + 1];
    uint64_t removed_writes; /* requests of which no block reached the device */
    uint64_t duplicates_inline[MAX_STREAMS];
    uint64_t peak_physical_blocks, peak_dirty_blocks;
    double stage_ns[WORK_KINDS][STAGES];
};

struct worker {
    struct engine *engine;
    struct event wake;
};

struct engine {
    struct block_layer layer;
    const struct config *config;
    struct machine *machine;
    struct scheme *scheme;
    struct checker *checker; /* or NULL */
    struct engine_observer observer;
    struct controller controller;
    struct engine_counts counts;
    uint64_t uncounted_blocks_written; /* to the device, before the counts were reset */
    struct worker *workers;            /* of the background job */
    struct event evaluation;
    bool started;
    struct io_pool ios;
};

/* Release the engine even if this fails. */
bool engine_init(struct engine *engine, const struct config *config, struct machine *machine,
                 struct checker *checker, struct engine_observer observer);
void engine_release(struct engine *engine);

/* Stops the controller and the background job. Requests are still served, in the present mode. */
void engine_stop(struct engine *engine);
/* Puts the controller and the background job back as they were before the first request. */
void engine_restart(struct engine *engine);
/* Zeroes what is counted, and keeps what is stored. */
void engine_reset_counts(struct engine *engine);

/* The host memory that the scheme and its metadata store set aside. */
int64_t engine_memory_bytes(const struct engine *engine);

/* Whether the background job has work that it will do. */
bool engine_has_backlog(const struct engine *engine);
/* Does up to `steps` of that work with no pause and without moving the clock. */
bool engine_drain(struct engine *engine, size_t steps);
