/* Transfers to and from the target: through a transport, or one at a time with pread and pwrite. */
#pragma once

#include "live/target.h"
#include "live/transfer.h"

struct disk;

/* Times are counted from `*epoch_ns` on the wall clock. Later errors go to `error` too. */
struct disk *disk_create(const struct target *target, bool use_uring, const int64_t *epoch_ns,
                         struct error *error);
/* This one is a volume on the target, which the server on this socket has. It also takes trims. */
struct disk *disk_connect(const struct target *target, const char *socket, const int64_t *epoch_ns,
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
