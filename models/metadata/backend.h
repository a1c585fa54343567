/* A model of a metadata store says how long the engine spends on a plan's gets and puts, and sends
 * the device whatever I/O they cause. It holds no entries: the block store has already answered
 * each lookup, and the plan says whether it was a hit and how old the entry is. */
#pragma once

#include "config/report.h"
#include "models/device/device.h"

struct backend;

struct backend_setup {
    const struct config *config;
    struct device *device; /* The metadata lies on this, which may be the data's device. */
    uint64_t data_blocks;  /* The capacity of the data's device. */
    struct traffic *traffic;
    struct error *error; /* Errors that happen while it runs go here too. */
};

/* A plan holds a lock for this long in all. If it found the lock taken every time, it would also
 * spend `handoffs_ns` going to sleep and being woken. */
struct lock_use {
    int64_t held_ns, handoffs_ns;
};

enum { MOST_LOCKS = 2 * KEYED_TABLES };

struct backend_type {
    const char *name;
    /* The backend may have options of its own, and options that it shares with related backends. */
    const struct hiods_option *options, *shared_options;
    /* The names of the store's causes of I/O, from FIRST_BACKEND_CAUSE on. The list ends with NULL.
     */
    const char *const *causes;
    /* The keys that size the store's caches. The list is optional, and ends with NULL. */
    const char *const *cache_keys;
    /* The state is `size` bytes that begin with a struct backend. It starts zeroed. */
    size_t size;
    /* The store models a real volume, which compares a duplicate with its twin before it shares
     * them, and answers a read of what was never written without the device. */
    bool is_volume;
    bool is_plugin;
    const char *risk; /* A sentence on what a crash costs, or NULL if the store survives one. */
    bool (*init)(struct backend *backend);
    /* Optional, and is called even if `init` failed. */
    void (*release)(struct backend *backend);
    /* The engine begins the operations at `start_ns`. Returns when it is done with them. */
    int64_t (*serve)(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns);
    /* Adds a get, put or delete to the MOST_LOCKS `uses` of the store's locks. Their time is part
     * of what `serve` counts. */
    void (*locks)(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses);
    /* A backend may be told that the warm-up is over, and all that it wrote is at rest. */
    void (*settle)(struct backend *backend);
    /* A backend may add figures and warnings of its own to the result. */
    void (*describe)(const struct backend *backend, struct report *report);
    /* A backend whose memory is not simply `metadata.cache` sets its own keys to a budget here. */
    bool (*fit_memory)(struct config *config, double bytes, struct error *error);
};

struct backend {
    const struct backend_type *type;
    struct backend_setup setup;
    int64_t block_size;
    int64_t memory_bytes; /* The backend sets this much host memory aside. */
    struct io unawaited;  /* Held for ever, and stands for I/O that nobody waits for. */
    /* Of the time that `serve` takes, it adds here what it waits for compaction, for syncs, and for
     * its other I/O. */
    int64_t stall_ns, sync_ns, io_wait_ns;
    /* Set by backend_wait_for. A backend that calls it spends the three waits above on the device,
     * and not on its own work. */
    bool awaits_device;
    /* The time in which an awaited operation has stalled in the drive, and when the latest such
     * operation ends. */
    int64_t drive_stall_ns, drive_stall_ends_ns;
    uint64_t transferred[OWN_CAUSES][DIRECTIONS];
};

struct backend_options {
    int type;
    const char *device;
};

extern const struct hiods_option backend_options[];

/* Both give backends in turn, and NULL past the last. backend_offered includes those of plug-ins.
 */
const struct backend_type *backend_type_at(size_t at);
const struct backend_type *backend_offered(const struct config *config, size_t at);
struct backend_options backend_options_of(const struct config *config);
const struct backend_type *backend_type_of(const struct config *config);

struct backend *backend_create(const struct backend_setup *setup);
void backend_destroy(struct backend *backend);

/* Sends the device a transfer that nobody waits for. Metadata lies apart from the data, in a
 * region for each cause, and is read and written front to back. */
void backend_transfer(struct backend *backend, uint8_t cause, enum direction direction,
                      double bytes, int64_t at_ns);

/* Sends the device a flush that nobody waits for. */
void backend_flush(struct backend *backend, int64_t at_ns);

/* Transfers pages at an offset in the metadata's own region, urgently. Returns the finish. */
int64_t backend_wait_for(struct backend *backend, uint8_t cause, enum direction direction,
                         uint64_t offset, uint64_t bytes, int64_t at_ns);
