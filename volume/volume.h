/* HIODS as a real block device: thin, deduplicating and safe against crashes.
 *
 * A write never changes a stored block. It goes to a free location, or in inline mode shares a
 * block that has the same bytes, and the tables then point at that. Changes to the tables are
 * gathered in a transaction. A commit makes the data durable, and only then writes the transaction
 * to the log. docs/volume.md has the promises, and docs/volume-format.md the format.
 *
 * Any number of threads may make requests at once. A request returns 0 or an errno. */
#pragma once

#include "base/error.h"
#include "base/histogram.h"
#include "volume/damage.h"
#include "volume/disk.h"

#include <stdatomic.h>

/* The engine keeps this up to date for others to read. The counts are since it was opened. */
struct volume_status {
    struct witness witness;
    struct volume_totals totals;
    uint64_t process;
    uint64_t channel; /* Names the socket at which the server takes requests (host/channel.h). */
    uint64_t failure; /* The errno that has made the volume read-only, or 0. */
    uint64_t requests, flushes, blocks_read, blocks_trimmed;
    uint64_t blocks_inline, blocks_offline, data_blocks_written;
    uint64_t duplicates_inline, duplicates_offline, job_steps;
    uint64_t is_offline, offline_ns, delay_ns;
    uint64_t switches, per_write_mode_changes; /* The controller gives a reason for a switch. */
    char switch_reason[200];
    char last_error[320];
    struct histogram read_latency, write_latency, flush_latency;
};

enum volume_scheme { VOLUME_HIODS, VOLUME_INLINE, VOLUME_OFFLINE };

enum volume_access {
    VOLUME_WRITE, /* Recovers the volume, heals what it can, and migrates it from format 1. */
    VOLUME_READ,  /* Writes nothing. */
    /* Writes nothing, and opens even a volume whose reads could be wrong. For checks and repairs.
     */
    VOLUME_INSPECT,
};

struct volume_settings {
    enum volume_scheme scheme;
    int64_t cache_bytes;
    double target_iops;            /* 0 if there is no goal. */
    const char *const *controller; /* As in struct hiods_setup. */
    uint64_t log_bytes; /* A checkpoint begins when the log has this size. 0 gives the default. */
    enum volume_access access;
    struct damage_listener listener; /* May be called with the engine's lock. */
};

struct volume;

/* Writes an empty volume to empty files. */
bool volume_format(struct volume_disk *disk, struct volume_shape shape, struct error *error);
/* Reads the format's version and the totals of the latest commit, and writes nothing. */
bool volume_read_totals(struct volume_disk *disk, uint64_t *version, struct volume_totals *totals,
                        const struct damage_listener *listener, struct error *error);

/* Examines the files before it writes to any, and refuses damage that needs a repair. The disk must
 * outlive the volume. */
struct volume *volume_open(struct volume_disk *disk, const struct volume_settings *settings,
                           struct error *error);
/* Moves the status to memory that outlives the volume. Call it before any request. */
void volume_share_status(struct volume *volume, struct volume_status *status);
/* Starts the thread that runs the background job, commits when idle, takes checkpoints, and gives
 * free space back. */
bool volume_start(struct volume *volume, struct error *error);
/* Commits, and frees the volume even if that fails. No request may be under way. */
int volume_close(struct volume *volume);

int volume_read(struct volume *volume, void *data, uint64_t offset, uint64_t bytes);
int volume_write(struct volume *volume, const void *data, uint64_t offset, uint64_t bytes);
/* The range then reads as zeros, and its whole blocks take no space. */
int volume_zero(struct volume *volume, uint64_t offset, uint64_t bytes);
int volume_flush(struct volume *volume);
/* Says whether there is data or a hole at `offset`, and cuts `*bytes` to where that ends, or
 * sooner. */
int volume_extent(struct volume *volume, uint64_t offset, uint64_t *bytes, bool *is_data);

/* Grows the size and the capacity durably, while requests go on. A count of 0 keeps that one,
 * except that a capacity which equals the size grows with it, unless the data is on a device. */
bool volume_resize(struct volume *volume, uint64_t blocks, uint64_t capacity_blocks,
                   struct error *error);

/* Without the thread, these each do one piece of its work, and return false if there is none. */
bool volume_deduplicate_one(struct volume *volume);
bool volume_give_back_some(struct volume *volume);
bool volume_checkpoint_some(struct volume *volume);
bool volume_reindex_some(struct volume *volume);

/* Counts an error that was found outside the engine, and tells the listener. */
void volume_report(struct volume *volume, const struct damage *damage);

struct volume_totals volume_totals(struct volume *volume);

struct check_request {
    struct damage_listener listener; /* Called without the engine's lock. */
    double bytes_per_second;         /* 0 for no limit. */
    const atomic_bool *stop;         /* May be NULL. */
};

/* Verifies every copy of every page, the tables against one another, and the data against its
 * checksums. Requests may go on meanwhile, but only one check at a time. It fails only if it could
 * not finish. What volume_open has told of a volume that is not open for writing is not repeated.
 */
bool volume_check(struct volume *volume, const struct check_request *request, struct error *error);

struct repair_request {
    struct damage_listener findings; /* Hears what is wrong, as from a check. */
    struct damage_listener losses;   /* Hears of the addresses that are lost or doubtful. */
    int64_t cache_bytes;
    bool may_roll_back; /* The folder and the data on its device may be from different times. */
};

struct repair_result {
    bool was_damaged;
    bool is_format_1; /* The volume is sound, and has been left in format 1. */
    uint64_t newly_lost_blocks, doubtful_blocks;
    struct volume_totals totals;
};

/* Checks the volume, and if it is damaged rebuilds its tables from what can be saved of the map. A
 * power cut leaves it as it was, or repaired. */
bool volume_repair(struct volume_disk *disk, const struct repair_request *request,
                   struct repair_result *result, struct error *error);
