/* A machine carries out a scheme's plans and keeps the time. The one in replay/ is made of models,
 * and the one in live/ is this computer. The driver above them cannot tell which it has. */
#pragma once

#include "kernel/event_queue.h"
#include "kernel/io.h"
#include "store/plan.h"

#include <jansson.h>
#include <string.h>

/* A service is an engine thread's turn at one plan. */
struct service {
    int64_t start_ns, finish_ns;
    int64_t hash_ns, metadata_ns;
    /* The thread spent `other_ns` on rarer things, of which `remote_queue_ns` was a wait for a
     * remote service to fall free, and `device_queue_ns` one for other work to leave the device.
     * The rest of its time is ORIGIN_CPU. Unless `other_ns` is above 0, the fields after it are not
     * set. */
    int64_t other_ns, remote_queue_ns, device_queue_ns, origin_ns[THREAD_ORIGINS];
    /* The part of `other_ns` in which the thread waited for data to be read or written. */
    int64_t blocked_ns;
};

/* The origin may be WAIT_FOR_ENGINE, for a remote service's queue, or WAIT_FOR_DEVICE. */
static inline void service_add(struct service *service, enum origin origin, int64_t time_ns)
{
    if (time_ns <= 0)
        return;
    if (service->other_ns == 0) {
        service->remote_queue_ns = service->device_queue_ns = service->blocked_ns = 0;
        memset(service->origin_ns, 0, sizeof service->origin_ns);
    }
    service->other_ns += time_ns;
    *(origin == WAIT_FOR_ENGINE   ? &service->remote_queue_ns
      : origin == WAIT_FOR_DEVICE ? &service->device_queue_ns
                                  : &service->origin_ns[origin]) += time_ns;
}

/* Adds a wait for data to be read or written. A thread of a pool lets another work meanwhile. */
static inline void service_add_blocked(struct service *service, enum origin origin, int64_t time_ns)
{
    service_add(service, origin, time_ns);
    if (time_ns > 0)
        service->blocked_ns += time_ns;
}

static inline int64_t service_blocked_ns(const struct service *service)
{
    return service->other_ns ? service->blocked_ns : 0;
}

static inline int64_t service_cpu_ns(const struct service *service)
{
    return service->finish_ns - service->start_ns - service->hash_ns - service->metadata_ns -
           service->other_ns;
}

struct machine;
struct sample;

struct machine_ops {
    /* Queues the plan for an engine thread, which then starts its device operations. `request` is
     * NULL for background work. `io` finishes when the device has. It fills in `service`. */
    bool (*execute)(struct machine *machine, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service);
    /* Lets time pass until the next thing happens. Returns false if nothing ever will, or on an
     * error. */
    bool (*step)(struct machine *machine);
    /* Is called when a warm-up has ended, and all its work is done. */
    bool (*settle)(struct machine *machine);
    void (*destroy)(struct machine *machine);
    /* Adds figures of its own to the run's details, and warns of what it could not carry out. */
    void (*describe)(const struct machine *machine, json_t *details, json_t *warnings);

    /* Takes flags of enum algorithm. Only a machine of models has this. */
    void (*use_algorithms)(struct machine *machine, unsigned algorithms);

    /* A machine that drives another system puts that system's state in each sample. A first call
     * with no sample says that measuring begins. */
    void (*look)(struct machine *machine, struct sample *sample);
    /* Says whether that system has background work under way. */
    bool (*is_catching_up)(const struct machine *machine);

    /* Only a machine with real data has the next two. The first returns the write with the digests
     * of its blocks' bytes, which lasts until the next call, or NULL on an error. */
    const struct request *(*digest)(struct machine *machine, const struct request *request);
    /* Carries out the plan of a one-block read, and verifies the bytes. They may be verified later,
     * and a last call with no plan waits until all have been. */
    bool (*read_back)(struct machine *machine, uint64_t address, struct fingerprint content,
                      const struct plan *plan);
};

struct machine {
    const struct machine_ops *ops;
    struct event_queue events;
    struct error *error; /* The run's error. The run ends once it is set. */
    uint64_t capacity_blocks;
    unsigned threads;
    bool takes_discards; /* The device has a use for a plan's list of freed blocks. */
    bool pools_threads;  /* `threads` counts cores, which a larger pool of threads shares. */
    /* A machine that finishes plans on other threads learns their length too late for `service`. It
     * adds it here, and the engine tells the controller with the next plan. */
    int64_t unreported_ns;
    const int64_t *metadata_memory_bytes; /* The store's peak so far, or NULL if that is unknown. */
    int64_t sleep_overshoot_ns;
    int64_t request_ns, block_ns; /* Taking in a write costs this once, and this for each block. */
    int64_t handover_ns;       /* Passing through a deduplication layer delays a request by this. */
    int64_t handover_block_ns; /* The further delay for each block. */
    int64_t access_ns; /* A lone small read takes the device about this long, if that is known. */
    int64_t thread_free_ns;   /* An engine thread is next free at this time. */
    enum origin throttled_by; /* The sleep of a throttled write is charged to this. */
    struct traffic traffic;
    struct device_ledger ledger;
    /* The names of the metadata store's causes of I/O, if it has any. */
    const char *const *backend_causes;
};

static inline void machine_destroy(struct machine *machine)
{
    if (machine)
        machine->ops->destroy(machine);
}
