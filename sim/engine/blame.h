/* Blame traces a request's waits to the work that was in its way.
 *
 * The engine keeps running totals of what its threads and the devices have spent their time on, and
 * a history of those totals. The difference between two points of the history says what happened
 * while a request waited. The history has every recent plan, and ever fewer of the older ones, so
 * its size is fixed and a difference is good to an eighth of its age.
 *
 * A queue in front of the threads can be the device's fault: requests are held back while too many
 * are outstanding. The sign is a thread that falls idle although a request is waiting. The time of
 * the plans that follow is therefore counted as `held`, and blamed on what occupied the device. */
#pragma once

#include "engine/machine.h"

enum { HISTORY_LEVELS = 10, HISTORY_POINTS = 32, HISTORY_THINNING_BITS = 3 };

/* The origins after ORIGIN_BACKGROUND are rare, and count as one of those before. */
enum { TOTALLED_ORIGINS = ORIGIN_BACKGROUND + 1 };

struct work_totals {
    uint64_t thread_ns[TOTALLED_ORIGINS], held_ns;
    uint64_t device_ns[DEVICE_USES];
    /* Plans spent this long in the device, and this much of it in flushes. */
    uint64_t waited_ns, flushing_ns;
    int64_t finish_ns; /* The threads had done those plans by this time. */
    /* This stream had a thread at a random moment since the point before. The job counts as one. */
    uint32_t stream;
};

/* It starts zeroed. */
struct history {
    uint64_t plans;
    uint64_t waited_ns, flushing_ns; /* The next point gets these. */
    bool has_several_streams;
    unsigned held_plans; /* This many more plans count as held. */
    /* Level L has the totals after every 8^L plans. */
    struct work_totals points[HISTORY_LEVELS][HISTORY_POINTS];
};

/* Notes a thread's turn at a plan. `request` is NULL for a background step. `held_idle_ns` is how
 * long the thread was idle before, if a request was waiting then. */
void history_add(struct history *history, const struct machine *machine,
                 const struct request *request, const struct service *service,
                 int64_t held_idle_ns);

static inline void history_add_visit(struct history *history, int64_t waited_ns,
                                     struct device_visit visit)
{
    history->waited_ns += (uint64_t)waited_ns;
    if (visit.served_use == USE_FLUSH)
        history->flushing_ns += (uint64_t)min_i64(waited_ns, visit.served_ns);
}

struct blame {
    double origin_ns[ORIGINS];
    double other_tenants_ns; /* This much of that was a wait for the requests of other streams. */
};

/* Call this when the request completes. The parts add up to its latency. */
struct blame blame_request(const struct history *history, const struct device_ledger *ledger,
                           const struct account *account, uint32_t stream);
