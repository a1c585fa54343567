/* HIODS as a real block device: thin, deduplicating and safe against crashes.
 *
 * A write never changes a stored block. It goes to a free location, or in inline mode shares a
 * block that has the same bytes, and the tables then point at that. Changes to the tables are
 * gathered in a transaction. A commit makes the data durable, and only then writes the transaction
 * to the log. docs/volume.md has the promises and the format.
 *
 * Any number of threads may make requests at once. A request returns 0 or an errno. */
#pragma once

#include "base/error.h"
#include "base/histogram.h"
#include "volume/disk.h"
#include "volume/geometry.h"

enum { VOLUME_VERSION = 1 };

#define LARGEST_VOLUME (64 * TIB)
#define LARGEST_CAPACITY (15 * TIB)

/* What is fixed when a volume is created. */
struct volume_shape {
    uint64_t id;     /* Random, and also seeds the hashes. */
    uint64_t blocks; /* Clients see this many. */
    uint64_t capacity_blocks;
    /* The data has room for this many blocks. The first is the label, and those beyond the capacity
     * let a full volume be overwritten. */
    uint64_t locations;
};

/* Gives the shape a capacity of `wanted` blocks, or as many as `locations` have room for. */
void volume_shape_fit(struct volume_shape *shape, uint64_t wanted, uint64_t locations);

struct volume_totals {
    uint64_t logical_blocks, physical_blocks;
    uint64_t pending_blocks; /* Blocks that await the background job. */
    uint64_t stale_blocks;   /* Free blocks whose space has not been given back. */
    uint64_t indexed_blocks, index_pages;
    uint64_t end; /* No location from here on has been used. */
};

/* The engine keeps this up to date for others to read. The counts are since it was opened. */
struct volume_status {
    struct volume_totals totals;
    uint64_t is_current; /* The volume has been recovered, and the totals are its own. */
    uint64_t process;
    uint64_t failure; /* The errno that has made the volume read-only, or 0. */
    uint64_t requests, flushes, blocks_read, blocks_trimmed;
    uint64_t blocks_inline, blocks_offline, data_blocks_written;
    uint64_t duplicates_inline, duplicates_offline, job_steps;
    uint64_t is_offline, offline_ns, delay_ns;
    uint64_t switches, per_write_mode_changes; /* The controller gives a reason for a switch. */
    char switch_reason[200];
    struct histogram read_latency, write_latency, flush_latency;
};

enum volume_scheme { VOLUME_HIODS, VOLUME_INLINE, VOLUME_OFFLINE };

struct volume_settings {
    enum volume_scheme scheme;
    int64_t cache_bytes;
    double target_iops;            /* 0 if there is no goal. */
    const char *const *controller; /* As in struct hiods_setup. */
    struct volume_status *status;  /* May be NULL. */
    uint64_t log_bytes; /* A checkpoint empties the log at this size. 0 gives the default. */
};

struct volume;

/* Writes an empty volume to empty files. */
bool volume_format(struct volume_disk *disk, struct volume_shape shape, struct error *error);
/* Reads the totals of the latest commit, and writes nothing. */
bool volume_read_totals(struct volume_disk *disk, struct volume_shape shape,
                        struct volume_totals *totals, struct error *error);

/* Recovers the volume if need be. The disk and the status must outlive it. */
struct volume *volume_open(struct volume_disk *disk, struct volume_shape shape,
                           const struct volume_settings *settings, struct error *error);
/* Starts the thread that runs the background job, commits when idle, and gives free space back. */
bool volume_start(struct volume *volume, struct error *error);
/* Commits, and frees the volume even if that fails. No request may be under way. */
int volume_close(struct volume *volume);

int volume_read(struct volume *volume, void *data, uint64_t offset, uint64_t bytes);
int volume_write(struct volume *volume, const void *data, uint64_t offset, uint64_t bytes);
/* The range then reads as zeros, and its whole blocks take no space. */
int volume_zero(struct volume *volume, uint64_t offset, uint64_t bytes);
int volume_flush(struct volume *volume);
/* Says whether there is data or a hole at `offset`, and cuts `*bytes` to where that ends. */
int volume_extent(struct volume *volume, uint64_t offset, uint64_t *bytes, bool *is_data);

/* Without the thread, these each do one piece of its work, and return false if there is none. */
bool volume_deduplicate_one(struct volume *volume);
bool volume_give_back_some(struct volume *volume);

struct volume_totals volume_totals(struct volume *volume);

/* Verifies the tables against one another and the data against its checksums, tells `report` of
 * each fault, and returns how many there are. No request may be under way. */
uint64_t volume_check(struct volume *volume, void (*report)(void *context, const char *fault),
                      void *context);
