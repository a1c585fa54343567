/* The state of a live machine, which live.c shares with plan_transfers.c. */
#pragma once

#include "base/wall_clock.h"
#include "live/cores.h"
#include "live/crew.h"
#include "live/disk.h"
#include "live/live.h"

struct live {
    struct machine machine;
    int64_t epoch_ns, block_size;
    struct disk *disk;
    struct hasher *hasher;
    const struct live_setup *setup;
    struct real_store store;
    struct crew *crew;             /* NULL if there is one engine thread. */
    struct scratch_volume *volume; /* `volume` and the result are set only for a volume's client. */
    struct result *result;
    /* Counts of what the plans asked for and one thread with one device cannot carry out. */
    uint64_t remote_calls, own_thread_steps, transfers_left_out, transfers_redirected;
    uint64_t modelled_plans;

    uint64_t partial_writes;
    struct cores cores;

    char *block;   /* A written block is stamped here to be hashed. */
    char *fetched; /* The latest block that the thread waited to read. */
    struct request digested;
    struct fingerprint *digests;
    size_t digest_capacity;
    int64_t hash_ns;
};

static inline int64_t clock_ns(const struct live *live)
{
    return wall_clock_ns() - live->epoch_ns;
}
