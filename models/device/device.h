/* A model of a block device: it says when each operation finishes. */
#pragma once

#include "config/config.h"
#include "kernel/event_queue.h"
#include "kernel/io.h"
#include "kernel/operation.h"

struct device;

struct device_setup {
    const struct config *config;
    struct event_queue *events;
    struct error *error; /* also for errors while it runs */
    size_t instance;     /* picks its random stream */
};

struct device_type {
    const char *name;
    const struct option *options;
    struct device *(*create)(const struct device_setup *setup);
    void (*destroy)(struct device *device);
    /* The operation arrives at `arrival_ns`, which may be a little ahead of the clock. The model
     * extends `io` to the finish if it knows that now, as it must for an urgent one, and otherwise
     * holds it. */
    void (*submit)(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io);
    /* Optional. Adds figures of its own to the run's details. */
    void (*describe)(const struct device *device, json_t *details);
};

struct device {
    const struct device_type *type;
    uint64_t capacity_blocks;
};

extern const struct option device_options[];

/* The registry: NULL past the last. */
const struct device_type *device_type_at(size_t at);

struct device *device_create(const struct device_setup *setup);
/* One member of an array. */
struct device *device_create_one(const struct device_setup *setup, const struct device_type *type,
                                 uint64_t capacity_blocks);
void device_destroy(struct device *device);

static inline void device_submit(struct device *device, const struct device_op *op,
                                 int64_t arrival_ns, struct io *io)
{
    device->type->submit(device, op, arrival_ns, io);
}

/* Submits an urgent operation, and returns its finish. */
static inline int64_t device_wait_for(struct device *device, const struct device_op *op,
                                      int64_t arrival_ns)
{
    struct io io = {.finish_ns = arrival_ns, .holders = 1};
    device_submit(device, op, arrival_ns, &io);
    return io.finish_ns;
}
