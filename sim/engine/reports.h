/* The engine, the application and the sampler say what happened in small reports, which they append
 * to a batch. They never learn what is made of them, so measuring cannot change a run. The folder
 * measure/ reads the batches, in order, and perhaps on another thread. */
#pragma once

#include "engine/machine.h"
#include "engine/run_log.h"

enum report_kind {
    REPORT_TURN,
    REPORT_PLAN_END,
    REPORT_REQUEST,
    REPORT_LEDGER,
    REPORT_MEASURING,
    REPORT_SAMPLE,
    REPORT_TIMING,
    REPORT_DECISION,
};

enum turn_work { TURN_OF_REQUEST, TURN_OF_FLUSH, TURN_OF_JOB };

/* How long the device kept a plan after its thread had let go of it, and the part that was a flush.
 */
struct device_wait {
    int64_t waited_ns, flushing_ns;
};

/* A thread has had its turn at a plan. */
struct turn_report {
    uint8_t kind, work, stream;
    bool on_own_thread;
    /* For a request, how long the thread was idle although the request was ready. For the job, how
     * long its step waited for the thread. */
    int64_t wait_ns;
    struct device_wait device;            /* Zeros if a REPORT_PLAN_END follows later. */
    uint64_t device_busy_ns[DEVICE_USES]; /* The ledger's totals, with this plan's operations. */
    struct service service;               /* Cut off after `other_ns` if that is 0. */
};

#define PLAIN_TURN_BYTES offsetof(struct turn_report, service.remote_queue_ns)

/* The device has finished a plan whose end was not known at its turn. */
struct plan_end_report {
    uint8_t kind;
    bool is_background;
    struct device_wait device;
};

/* A measured request has completed. Most of the fields are from its account. */
struct request_report {
    uint8_t kind, direction, stream, served_use;
    uint32_t blocks;
    int64_t issued_ns, finish_ns;
    int64_t
        due_ns; /* NEVER, unless the request is part of a load that the run must keep up with. */
    uint64_t turns_before;
    int64_t busy_ns, served_ns;
    /* If `common.ORIGIN_CPU` is HAS_RARE_PARTS, all ACCOUNT_PARTS follow in `part_ns` too. */
    struct {
#define FIELD_OF(part) int64_t part;
        COMMON_PARTS(FIELD_OF)
#undef FIELD_OF
    } common;
    int64_t part_ns[];
};

enum { HAS_RARE_PARTS = -1 };
#define RARE_REQUEST_BYTES (sizeof(struct request_report) + ACCOUNT_PARTS * sizeof(int64_t))

static inline bool has_rare_parts(const struct request_report *request)
{
    return request->common.ORIGIN_CPU == HAS_RARE_PARTS;
}

/* A device that works by events has moved the ledger on between turns. */
struct ledger_report {
    uint8_t kind;
    uint64_t device_busy_ns[DEVICE_USES];
};

/* The warm-up is over, and the first measured request is issued. */
struct measuring_report {
    uint8_t kind;
    int64_t first_ns;
};

/* The sampler has taken a sample of the time series. It then perhaps joined that to the sample
 * before, and then perhaps merged all neighbours. */
struct sample_report {
    _Alignas(int64_t) uint8_t kind;
    bool joins_previous, merges_neighbours;
};

/* A run makes the last two kinds only for a log. */
struct timing_report {
    uint8_t kind;
    struct request_timing timing;
};

enum { LONGEST_REPORT = 4096, REPORT_PREFETCH_BYTES = 1024 };

struct decision_report {
    uint8_t kind;
    uint16_t bytes; /* The report's length, with the reason. */
    struct hiods_event event;
    struct hiods_decision decision;
    char reason[]; /* A copy, since the controller may overwrite its own. */
};

struct reports {
    /* The batch is full once `next` has passed `limit`. LONGEST_REPORT bytes follow the limit. */
    char *next, *limit;
    /* Passes the batch on to be read, and begins another. */
    void (*hand_over)(struct reports *reports);
    uint64_t turns; /* How many turns of the engine's own threads have been reported. */
};

/* Returns room for a report, which the caller fills in before it adds another. */
static inline void *report_add(struct reports *reports, enum report_kind kind, size_t bytes)
{
    if (reports->next > reports->limit)
        reports->hand_over(reports);
    char *report = reports->next;
    reports->next += bytes;
    /* The lines ahead were last read by another core, and writing to them unfetched would stall. */
    prefetch(report + REPORT_PREFETCH_BYTES);
    prefetch(report + REPORT_PREFETCH_BYTES + 64);
    *report = (char)kind;
    return report;
}
