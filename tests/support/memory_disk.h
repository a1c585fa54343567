/* A volume's disk in memory, which can lose power or fail any one call. */
#pragma once

#include "tests/support/test.h"
#include "volume/volume.h"

#include <pthread.h>

/* These are the engine's four syncs. */
enum sync_site { SYNC_NONE, SYNC_DATA, SYNC_LOG, SYNC_METADATA, SYNC_LOG_AT_OPEN, SYNC_SITES };

struct memory_disk {
    struct volume_disk disk;
    pthread_mutex_t lock;
    struct memory_file *files;
    uint64_t seed;

    uint64_t calls, failing_call; /* Calls count from 1. */
    int failure;                  /* That call returns this errno. */
    bool stays_down;              /* So does every later one, as if the process had died. */
    bool waits_for_sync;          /* The failure is put off until the call is a sync. */
    bool has_failed_sync;

    enum sync_site ignored; /* This sync says that it succeeded, and does nothing. */
    bool is_opening;        /* No sync has come since the volume was opened. */
};

/* Returns a disk with an empty volume. */
struct memory_disk *memory_disk_create(struct volume_shape shape, uint64_t seed);
void memory_disk_destroy(struct memory_disk *disk);

/* Makes the call that comes after this many more fail. A write that fails is torn, and a sync that
 * fails loses the writes that it was for, though reads still see them. */
void memory_disk_fail_after(struct memory_disk *disk, uint64_t calls, int failure, bool stays_down);
/* Of the writes since each file's last sync, some are dropped and some torn, in any order.
 * Returns whether there were any. */
bool memory_disk_cut_power(struct memory_disk *disk);

/* Returns a number below `bound`. */
static inline uint64_t draw(uint64_t *seed, uint64_t bound)
{
    return scramble(*seed += 0x9e3779b97f4a7c15) % bound;
}
