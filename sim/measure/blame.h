/* Blame traces a request's waits to the work that was in its way.
 *
 * The meter keeps running totals of what the threads and the devices have spent their time on, and
 * a history of those totals. The difference between two points of the history says what happened
 * while a request waited. The history has every recent plan, and ever fewer of the older ones, so
 * its size is fixed and a difference is good to an eighth of its age.
 *
 * A queue in front of the threads can be the device's fault: requests are held back while too many
 * are outstanding. The sign is a thread that falls idle although a request is waiting. The time of
 * the plans that follow is therefore counted as `held`, and blamed on what occupied the device. */
#pragma once

#include "engine/reports.h"

enum { HISTORY_LEVELS = 10, HISTORY_POINTS = 32, HISTORY_THINNING_BITS = 3 };

struct work_totals {
    uint64_t thread_ns[THREAD_ORIGINS], held_ns;
    uint64_t device_queue_ns; /* The threads' time behind the device's own work. */
    uint64_t device_ns[DEVICE_USES];
    uint64_t waited_ns, flushing_ns; /* The plans' time in the device, and the flushes' part. */
    int64_t finish_ns;               /* When the threads had done those plans. */
    /* The stream that had a thread at a random moment since the point before. The job counts as a
     * stream. */
    uint32_t stream;
};

/* A history starts zeroed. */
struct history {
    uint64_t plans;
    /* The devices' totals, if `has_later_ledger` says that they are ahead of the latest point's. */
    uint64_t device_ns[DEVICE_USES];
    bool has_later_ledger;
    uint64_t waited_ns, flushing_ns;
    bool has_several_streams;
    unsigned held_plans; /* How many more plans count as held. */
    /* Level L has the totals after every 8^L plans. */
    struct work_totals points[HISTORY_LEVELS][HISTORY_POINTS];
};

void history_add_turn(struct history *history, const struct turn_report *turn);

static inline void history_note_ledger(struct history *history, const uint64_t *device_busy_ns)
{
    memcpy(history->device_ns, device_busy_ns, sizeof history->device_ns);
    history->has_later_ledger = true;
}

static inline void history_add_wait(struct history *history, struct device_wait wait)
{
    history->waited_ns += (uint64_t)wait.waited_ns;
    history->flushing_ns += (uint64_t)wait.flushing_ns;
}

struct blame {
    double origin_ns[ORIGINS];
    double other_tenants_ns; /* The part that was a wait for the requests of other streams. */
};

/* Call this before any later report is added to the history. The parts add up to the latency. */
struct blame blame_request(const struct history *history, const struct request_report *request);
