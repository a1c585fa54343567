/* Transfers to and from the target: through io_uring, or one at a time with pread and pwrite. */
#pragma once

#include "kernel/io.h"
#include "kernel/request.h"
#include "live/target.h"

/* A transfer is a read, a write, or a flush, which has no bytes. */
struct transfer {
    enum direction direction;
    int64_t offset, bytes;
    char *data; /* This is aligned, and at least `bytes` long. */
    struct io *io;
    /* A read that is to be verified says what it must hold, and the address that it stands for. */
    bool verifies;
    struct fingerprint expected;
    uint64_t address;

    /* The caller may note here how much of `data` it has primed. Writes reuse only writes' buffers,
     * so the note lasts. */
    int64_t primed_bytes;

    uint64_t number;
    bool is_held; /* This flush is counted as in flight, but waits for earlier writes. */
    int64_t done_bytes, room;
    struct transfer *next_free;
};

struct disk;

/* Times are counted from `*epoch_ns` on the wall clock. Later errors go to `error` too. */
struct disk *disk_create(const struct target *target, bool use_uring, const int64_t *epoch_ns,
                         struct error *error);
/* Waits for what is in flight, without reporting it. */
void disk_destroy(struct disk *disk);

/* Returns why io_uring is not in use, or NULL if it is. */
const char *disk_fallback_reason(const struct disk *disk);
size_t disk_in_flight(const struct disk *disk);

/* Returns a transfer with room for `bytes` for the caller to fill in and start, or NULL. */
struct transfer *disk_prepare(struct disk *disk, enum direction direction, int64_t offset,
                              int64_t bytes);
/* Holds the transfer's io, if it has one, until it is done. A read or write first waits for any
 * transfer that it must not overtake. A flush does that in the background. */
bool disk_start(struct disk *disk, struct transfer *transfer);

/* Does a read at once, and copies its data to `into`. */
bool disk_fetch(struct disk *disk, struct transfer *transfer, void *into);

/* Reports the transfers that are done, waiting up to `wait_ns` for one. Says whether any was. */
bool disk_poll(struct disk *disk, int64_t wait_ns);
bool disk_wait_for_all(struct disk *disk);
