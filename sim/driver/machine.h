/* What carries out a scheme's plans and keeps the time: models in replay/, or the real thing. */
#pragma once

#include "dedup/plan.h"
#include "kernel/event_queue.h"
#include "kernel/io.h"

#include <jansson.h>

/* An engine thread's turn at one plan. */
struct service {
    int64_t start_ns, finish_ns;
    int64_t hash_ns, metadata_ns;
    int64_t device_ns, lock_ns, network_ns; /* its waits */
};

struct machine;

struct machine_ops {
    /* Queues the plan for an engine thread, which then starts its device operations. `request` is
     * NULL for background work. `io` finishes when the device has. `service` starts zeroed. */
    bool (*execute)(struct machine *machine, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service);
    /* Lets time pass until the next thing happens. False if nothing ever will, or on an error. */
    bool (*step)(struct machine *machine);
    void (*destroy)(struct machine *machine);
    /* Optional. Adds figures of its own to the run's details. */
    void (*describe)(const struct machine *machine, json_t *details);

    /* Only a machine with real data has these two. */
    /* The write with the digests of its blocks' bytes, until the next call; or NULL on an error. */
    const struct request *(*digest)(struct machine *machine, const struct request *request);
    /* Carries out the plan of a one-block read, and verifies the bytes. They may be verified later:
     * a last call with no plan waits for that. */
    bool (*read_back)(struct machine *machine, uint64_t address, struct fingerprint content,
                      const struct plan *plan);
};

struct machine {
    const struct machine_ops *ops;
    struct event_queue events;
    struct error *error; /* the run's: it ends once this is set */
    uint64_t capacity_blocks;
    int64_t metadata_memory_bytes;
    int64_t sleep_overshoot_ns;
    int64_t thread_free_ns; /* when an engine thread is next free */
    struct traffic traffic;
};

static inline void machine_destroy(struct machine *machine)
{
    if (machine)
        machine->ops->destroy(machine);
}
