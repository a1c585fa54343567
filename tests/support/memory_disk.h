/* A volume's disk in memory, which can lose power, fill up, fail any one call, or be damaged. */
#pragma once

#include "tests/support/test.h"
#include "volume/volume.h"

#include <pthread.h>

/* The bit after those of the files stands for the syncs with which an opening begins. */
enum { SYNCS_AT_OPENING = 1 << VOLUME_FILES };

struct memory_file {
    struct memory_page **pages; /* NULL for a hole. */
    size_t page_capacity;
    uint64_t size, durable_size;
    uint64_t truncated_to; /* The least size since the last sync, or UINT64_MAX. */
    struct unsynced **writes;
    size_t write_count, write_capacity;
};

struct memory_disk {
    struct volume_disk disk;
    pthread_mutex_t lock;
    struct memory_file files[VOLUME_FILES];
    uint64_t seed;

    _Atomic uint64_t calls, failing_call; /* Calls count from 1. */
    int failure;                          /* The errno that the failing call returns. */
    bool stays_down;     /* Every later call fails too, as if the process had died. */
    bool waits_for_sync; /* The failure is put off until the call is a sync. */
    bool has_failed_sync;

    uint64_t changes; /* Counts the calls that have written, truncated or lengthened a file. */
    bool is_full;     /* No hole can be filled. */
    unsigned ignored_syncs; /* A bit for each file whose syncs succeed, and do nothing. */
    bool is_opening;        /* Nothing has been written since the volume began to open. */
    int discard_error;
    unsigned read_us; /* Each read of the data takes this long. */
    _Atomic uint64_t prefetches;
    /* Called without the lock, once a sync has taken effect and before it returns. May be NULL. */
    void (*after_sync)(struct memory_disk *disk, enum volume_file file);
};

/* These return a disk with an empty volume, with the files of a folder, and with what another disk
 * shows. All of it is durable. */
struct memory_disk *memory_disk_create(struct volume_shape shape, uint64_t seed);
struct memory_disk *memory_disk_load(const char *folder, uint64_t seed);
struct memory_disk *memory_disk_copy(const struct memory_disk *from);
void memory_disk_destroy(struct memory_disk *disk);

/* Makes the call that comes after this many more fail. A write that fails is torn, and a sync that
 * fails loses the writes that it was for, though reads still see them. */
void memory_disk_fail_after(struct memory_disk *disk, uint64_t calls, int failure, bool stays_down);

static inline bool memory_disk_has_failed(const struct memory_disk *disk)
{
    return disk->failing_call && disk->calls >= disk->failing_call;
}

/* Of the changes since each file's last sync, some are dropped and some torn, in any order.
 * Returns whether there were any. */
bool memory_disk_cut_power(struct memory_disk *disk);

/* These go round the table of operations, and are durable at once. */
void memory_disk_get_page(const struct memory_disk *disk, enum volume_file file, uint64_t page,
                          uint8_t *bytes);
void memory_disk_put_page(struct memory_disk *disk, enum volume_file which, uint64_t page,
                          const uint8_t *bytes);
void memory_disk_cut_file(struct memory_disk *disk, enum volume_file file, uint64_t pages);
void memory_disk_put_file(struct memory_disk *disk, enum volume_file file,
                          const struct memory_disk *from);

static inline uint64_t memory_disk_pages(const struct memory_disk *disk, enum volume_file file)
{
    return round_up(disk->files[file].size, VOLUME_BLOCK) / VOLUME_BLOCK;
}

/* Returns a number below `bound`. */
static inline uint64_t draw(uint64_t *seed, uint64_t bound)
{
    return scramble(*seed += 0x9e3779b97f4a7c15) % bound;
}
