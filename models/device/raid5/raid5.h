/* This models RAID-5 with the left-symmetric layout of Linux's md. It is not a `device.model`
 * itself, but wraps `device.raid5.disks` copies of any such model. */
#pragma once

#include "models/device/device.h"

enum { MOST_DISKS = 64 };

struct raid5_options {
    int64_t disks, stripe_unit;
    int64_t fail_at_ns;
    bool rebuild;
    double min_rebuild_rate;
    int64_t rebuild_chunk, quiet_ns;
};

struct stripe_write;

struct raid5 {
    struct device device;
    struct raid5_options options;
    struct event_queue *events;
    struct error *error;
    struct device *disks[MOST_DISKS];
    uint64_t unit_blocks;
    int64_t block_size;
    struct stripe_write *free_writes, *all_writes;
    struct waiter_pool links;
    uint64_t disk_ops[DIRECTIONS];

    /* Disk 0 is the one that fails. A spare replaces it, and is valid below `rebuilt_blocks`. */
    uint64_t rebuilt_blocks;
    int64_t last_request_ns, chunk_began_ns, rebuilt_at_ns;
    struct event next_chunk;
    struct io chunk_io;
    bool chunk_is_read;
};

/* Schedules the rebuild, if the options ask for one. Only raid5.c calls this. */
bool raid5_start_rebuild(struct raid5 *raid);
