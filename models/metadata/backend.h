/* A model of a metadata store: it says how long the engine spends on a plan's gets and puts, and
 * sends the device whatever I/O they cause. */
#pragma once

#include "models/device/device.h"

struct backend;

struct backend_setup {
    const struct config *config;
    struct device *device; /* that holds the metadata: its own, or the data's */
    uint64_t data_blocks;  /* the capacity of the data's device */
    struct traffic *traffic;
    struct error *error; /* also for errors while it runs */
};

struct backend_type {
    const char *name;
    const struct option *options;
    size_t size; /* of its state, which begins with a struct backend and starts zeroed */
    bool (*init)(struct backend *backend);
    void (*release)(struct backend *backend); /* optional; called even if `init` failed */
    /* The engine begins the operations at `start_ns`. Returns when it is done with them. */
    int64_t (*serve)(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns);
};

struct backend {
    const struct backend_type *type;
    struct backend_setup setup;
    int64_t block_size;
    int64_t memory_bytes; /* the host memory that it sets aside */
    struct io unawaited;  /* held for ever: it stands for I/O that nobody waits for */
    uint64_t transferred[CAUSES][DIRECTIONS];
};

extern const struct option backend_options[];

/* The registry: NULL past the last. */
const struct backend_type *backend_type_at(size_t at);

struct backend *backend_create(const struct backend_setup *setup);
void backend_destroy(struct backend *backend);

/* Sends the device a transfer that nobody waits for. Metadata lies apart from the data, in a
 * region for each cause, and is read and written front to back. */
NOINLINE void backend_transfer(struct backend *backend, enum io_cause cause,
                               enum direction direction, double bytes, int64_t at_ns);

/* Transfers pages at an offset in the metadata's own region, urgently. Returns the finish. */
int64_t backend_wait_for(struct backend *backend, enum direction direction, uint64_t offset,
                         uint64_t bytes, int64_t at_ns);
