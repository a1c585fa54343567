/* The state that the parts of the volume's engine share.
 *
 * One lock guards the tables and the controller. Data is hashed, read, written and compared without
 * it, and commits wait for the disk without it. */
#pragma once

#include "hiods-control.h"
#include "volume/storage/log.h"
#include "volume/storage/tables.h"
#include "volume/volume.h"

#include <pthread.h>
#include <sched.h>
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

struct checkpoint {
    bool is_active;
    bool is_busy;                 /* A thread is taking a step of it. */
    uint32_t next_frame;          /* The frames before this have been written. */
    uint64_t old_log_bytes;       /* The size of the half that it will free. */
    struct superblock superblock; /* What it will publish. */
};

/* The count of stale blocks at its lowest in a few seconds is what writes had no use for. */
struct surplus {
    int64_t window_ends_ns, next_discard_ns;
    uint64_t fewest_stale, blocks_written_before;
    uint64_t blocks; /* Stale blocks that are yet to be given back. */
    bool cannot_discard;
};

struct volume {
    struct volume_disk *disk;
    struct volume_settings settings;
    struct volume_status *status, own_status;
    atomic_uint waiting; /* This many threads want the lock, so the job lets them have it. */
    _Atomic uint64_t size_bytes;

    pthread_mutex_t lock;   /* This guards all that follows, and the status. */
    pthread_cond_t changed; /* A visit has ended or let go, or a commit has moved on. */
    struct tables tables;
    TAILQ_HEAD(, visit) visits; /* The oldest is first. */
    uint64_t growing_blocks;    /* Writes that are under way will add this many physical blocks. */
    int failure;                /* This errno has made the volume read-only. */
    struct damage_listener listener; /* Counts an error, and tells the settings' listener. */
    bool has_uncommitted_errors;

    struct superblock superblock; /* The latest that has been published. */
    struct log log;               /* Only the thread that set `is_committing` writes records. */
    bool is_committing;
    bool is_frozen; /* A checkpoint is beginning, and needs the tables to stay as they are. */
    bool has_unsynced_data;
    int64_t committed_ns;
    struct checkpoint checkpoint;
    uint64_t label_transaction; /* The transaction in the label, which may not be durable yet. */

    uint64_t slot_room;      /* Pages of metadata for which the host's space has been taken. */
    int room_error;          /* The host's errno, while too few of those pages are left. */
    uint64_t new_blocks;     /* Blocks that the open transaction has stored. */
    uint64_t small_commits;  /* Commits in a row that each stored only a few blocks. */
    uint64_t prewritten_end; /* Free locations before this have been filled with zeros. */
    struct surplus surplus;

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

/* Lets other threads have the lock, if any wants it. */
static inline void engine_yield(struct volume *volume)
{
    if (atomic_load(&volume->waiting) == 0)
        return;
    engine_unlock(volume);
    sched_yield();
    engine_lock(volume);
}

static inline bool with_lock(struct volume *volume, bool (*work)(struct volume *volume))
{
    engine_lock(volume);
    bool had_work = work(volume);
    engine_unlock(volume);
    return had_work;
}
