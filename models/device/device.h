/* A model of a block device says when each operation finishes. It holds no data.
 *
 * Contention comes from queueing on the model's own resources. A model that serves operations in
 * the order of their arrival knows each finish at once and needs no events. One that reorders them
 * holds the caller's io, and uses the run's event queue. An array is a device that is made of
 * others. */
#pragma once

#include "config/config.h"
#include "kernel/event_queue.h"
#include "kernel/io.h"
#include "kernel/operation.h"

struct device;

struct device_setup {
    const struct config *config;
    struct event_queue *events;
    struct error *error; /* Errors that happen while it runs go here too. */
    struct device_ledger *ledger;
    size_t instance;          /* This picks its random stream. */
    uint64_t capacity_blocks; /* device_create_one fills this in. */
};

struct device_type {
    const char *name;
    const struct hiods_option *options;
    struct device *(*create)(const struct device_setup *setup);
    void (*destroy)(struct device *device);
    /* The operation arrives at `arrival_ns`, which may be a little ahead of the clock. The model
     * extends `io` to the finish if it knows that now, as it must for an urgent one, and otherwise
     * holds it. */
    void (*submit)(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io);
    /* Completes `io` in the same way, once every write that was submitted before is durable. */
    void (*flush)(struct device *device, int64_t arrival_ns, struct io *io);
    /* A model may have this for a flush that overtakes the writes that are still queued. */
    void (*flush_ahead)(struct device *device, int64_t arrival_ns, struct io *io);
    /* Tells a device that `takes_discards` that a block holds no data. It takes no time. */
    void (*discard)(struct device *device, uint64_t location);
    /* A model may be told that the warm-up is over, and all that it wrote is at rest. */
    void (*settle)(struct device *device);
    /* A model may add figures of its own to the run's details. */
    void (*describe)(const struct device *device, json_t *details);
};

struct device {
    const struct device_type *type;
    uint64_t capacity_blocks;
    int64_t access_ns; /* A lone small read takes about this long. The model sets it. */
    bool takes_discards;
    bool has_page_cache;
};

/* An array wraps several devices of any one model, when its own options ask for that. */
struct array_type {
    const char *name;
    const struct hiods_option *options; /* The first row is the key that asks for the array. */
    bool (*is_wanted)(const struct config *config);
    struct device *(*create)(const struct device_setup *setup, const struct device_type *member,
                             uint64_t capacity_blocks);
};

struct device *device_create_one(const struct device_setup *setup, const struct device_type *type,
                                 uint64_t capacity_blocks);
void device_destroy(struct device *device);

/* A model calls this for each operation. `busy_ns` is how long it keeps other operations waiting,
 * and `served_ns` how long it would take alone. */
static inline void device_note_work(struct device_ledger *ledger, struct io *io,
                                    enum device_use use, int64_t busy_ns, int64_t served_ns)
{
    ledger->busy_ns[use] += (uint64_t)busy_ns;
    io->visit.busy_ns += busy_ns;
    if (served_ns > io->visit.served_ns) {
        io->visit.served_ns = served_ns;
        io->visit.served_use = (uint8_t)use;
    }
}

static inline void device_submit(struct device *device, const struct device_op *op,
                                 int64_t arrival_ns, struct io *io)
{
    device->type->submit(device, op, arrival_ns, io);
}

static inline void device_flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    device->type->flush(device, arrival_ns, io);
}

/* Submits an urgent operation, and returns its finish. `*has_stalled` says whether a stall of the
 * drive took most of its own time. */
static inline int64_t device_wait_for(struct device *device, const struct device_op *op,
                                      enum device_use use, int64_t arrival_ns, bool *has_stalled)
{
    struct io io = {.finish_ns = arrival_ns, .holders = 1, .use = use};
    device_submit(device, op, arrival_ns, &io);
    *has_stalled = io.visit.served_use == USE_STALL;
    return io.finish_ns;
}
