/* The state that the parts of the volume's engine share.
 *
 * One lock guards the tables and the controller. Data is hashed, read, written and compared without
 * it, and commits wait for the disk without it. */
#pragma once

#include "hiods-control.h"
#include "volume/log.h"
#include "volume/tables.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

/* A request is served in batches of at most this many blocks. */
enum { BATCH_BLOCKS = 256 };

/* A visit is a request, or a step of the job, while it is in the engine. */
struct visit {
    /* It may be using any block that was in use, or that it reserved, in this transaction or later.
     * No such block is given to another until the visit lets go, which sets this to UINT64_MAX. */
    uint64_t since;
    uint64_t first, end; /* No other write may change the addresses from `first` up to `end`. */
    struct hiods_event event;
    int64_t entered_ns;
    TAILQ_ENTRY(visit) links;
};

struct volume {
    struct volume_disk *disk;
    struct volume_settings settings;
    struct volume_status *status, own_status;
    atomic_uint waiting; /* This many threads want the lock, so the job lets them have it. */

    pthread_mutex_t lock;   /* This guards all that follows, and the status. */
    pthread_cond_t changed; /* A visit has ended or let go, or a commit has moved on. */
    struct tables tables;
    TAILQ_HEAD(, visit) visits; /* The oldest is first. */
    uint64_t growing_blocks;    /* Writes that are under way will add this many physical blocks. */
    int failure;                /* This errno has made the volume read-only. */

    struct log log; /* Only the thread that set `is_committing` uses it. */
    bool is_committing;
    bool is_frozen; /* A checkpoint needs the tables to stay as they are. */
    bool has_unsynced_data;
    int64_t committed_ns;

    struct hiods_controller *controller;
    const struct hiods_decision *decision;
    int64_t mode_since_ns, last_exit_ns;
    bool has_switched_offline;
    uint64_t
        duplicates_told; /* The controller has heard of this many of the status's duplicates. */
    pthread_t job;
    pthread_cond_t job_called;
    bool has_job, is_stopping;
};

static inline void engine_lock(struct volume *volume)
{
    if (pthread_mutex_trylock(&volume->lock) == 0)
        return;
    atomic_fetch_add(&volume->waiting, 1);
    pthread_mutex_lock(&volume->lock);
    atomic_fetch_sub(&volume->waiting, 1);
}

static inline void engine_unlock(struct volume *volume)
{
    pthread_mutex_unlock(&volume->lock);
}

static inline void engine_wait(struct volume *volume)
{
    pthread_cond_wait(&volume->changed, &volume->lock);
}

static inline uint64_t offset_of(uint32_t location)
{
    return (uint64_t)location * VOLUME_BLOCK;
}
