/* The state of the OpenZFS model, which its request path (zfs.c) and its sync (sync.c) share. */
#pragma once

#include "dedup/zfs/table.h"
#include "dedup/zfs/tree.h"
#include "layouts/compressibility.h"
#include "layouts/record_sizes.h"

struct id_list {
    uint32_t *ids;
    size_t next, count, capacity;
};

bool id_list_add(struct id_list *list, uint32_t id, struct error *error);

/* A transaction group. */
struct txg {
    struct id_list records;
    int64_t dirty_bytes;
    uint64_t unlogged_bytes; /* A flush would have to put this much of it in the intent log. */
};

/* A sync goes through these in turn, and each waits for the I/O of the one before. */
enum sync_phase { SYNC_IDLE, SYNC_RECORDS, SYNC_FREES, SYNC_TABLE, SYNC_METADATA };

/* zfs_vdev_async_write_max_active. A sync has a slot for each queued write, and one for each
 * thread. */
enum { QUEUED_WRITES = 10 };
/* zfs_vdev_async_read_max_active. */
enum { QUEUED_READS_AHEAD = 3 };
/* zfs_vdev_sync_read_max_active. */
enum { QUEUED_READS = 10 };

/* zvol_threads, and so how many writes can wait in the throttle at once. */
enum { WRITING_THREADS = 32 };

struct zfs {
    struct scheme scheme;
    struct pool pool;
    struct record_table records;
    struct tree tree;
    struct dedup_table table;
    struct compressibility block_sizes;
    struct record_sizes record_sizes;

    uint32_t open_txg;
    struct txg open, syncing;
    /* Records that were written whole, and at a flush go straight to their place. */
    struct id_list unlogged_records;
    uint64_t latest_fetched; /* The record that is still in memory as it was decompressed. */
    /* The latest read ended before this address, in a sequential run of this many blocks. */
    uint64_t read_end, read_run;
    uint64_t reads;                     /* The requests that have had to read the disk. */
    int64_t read_ends_ns[QUEUED_READS]; /* When the latest reads end, or 0 until that is known. */
    /* The latest delayed writes wake at these times, and only then make their data dirty. */
    struct sleeper {
        int64_t wake_ns, bytes;
    } sleepers[WRITING_THREADS];
    uint64_t delays;
    int64_t latest_wake_ns; /* The write throttle held the latest write until then. */

    enum sync_phase phase;
    bool has_written;
    int64_t sync_began_ns, phase_began_ns;
    struct id_list frees; /* The blocks that the sync has replaced. */
    size_t slots;
    /* A step takes a slot until its I/O ends, which is NEVER until known. Its records stay dirty
     * until then. */
    struct slot {
        int64_t free_ns, dirty_bytes;
    } * slot;
    uint64_t first_miss_entries; /* The table had this many when it first had to be read. */
};

/* Returns the sectors that the record would take now, and 0 for a hole or if it is embedded. */
uint32_t zfs_sectors_of(struct zfs *zfs, const struct zfs_record *record);

/* A sync begins when a fifth of zfs.dirty_data_max is dirty. */
static inline bool zfs_group_is_full(const struct zfs *zfs)
{
    return zfs->open.dirty_bytes * 5 >= zfs->pool.options.dirty_data_max;
}

/* Takes the records whose writes have ended out of the pool's dirty data. */
void zfs_note_written(struct zfs *zfs);
/* A plan's ticket is one more than its slot. The places of the reads are numbered after those. */
void zfs_plan_done(struct scheme *scheme, uint64_t ticket, int64_t finish_ns);
extern const struct job_type zfs_sync_job;

int64_t zfs_memory_bytes(const struct scheme *scheme);
void zfs_describe(const struct scheme *scheme, struct report *report);
