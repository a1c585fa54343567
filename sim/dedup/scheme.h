/* A deduplication scheme. It has no clock and does no I/O: it is handed a request and the time,
 * works on the block store, and leaves in the store's plan what a driver must carry out. */
#pragma once

#include "control/mode.h"
#include "dedup/block_store.h"

enum { MOST_COUNTERS = 16 };

struct scheme;

struct scheme_type {
    const char *name;
    const struct option *options; /* its own, or NULL */
    const char *const *counters;  /* the names of its `counters`, ending with NULL; or NULL */
    size_t size;                  /* of its state, which begins with a struct scheme */

    bool dedups_inline, dedups_offline;
    bool switches;             /* the controller chooses which of the two it does */
    bool exact;                /* once background work is done, no content is stored twice */
    bool uses_backend;         /* its tables are in the metadata store, and not all in memory */
    bool has_cache;            /* it takes `metadata.cache` for itself */
    bool hashes_later;         /* and not on the write path */
    bool splits_requests;      /* each block of a request goes to an engine thread of its own */
    bool wants_whole_requests; /* a trace's lines are joined into requests for it by default */

    /* Optional. The state starts zeroed, and `release` is called even if `init` failed. */
    bool (*init)(struct scheme *scheme, const struct config *config, struct error *error);
    void (*release)(struct scheme *scheme);

    bool (*write)(struct scheme *scheme, const struct request *request, struct error *error);
    /* Optional: by default each block is read from where Metadata says. */
    bool (*read)(struct scheme *scheme, const struct request *request, struct error *error);
    /* Lets go of the block of a mapped address that is being trimmed. */
    void (*discard)(struct scheme *scheme, const struct mapping *mapping);
    /* One step of background work. Called only while `worker` has some. */
    bool (*background)(struct scheme *scheme, struct error *error);
    /* For a scheme with several workers. */
    bool (*has_work)(const struct scheme *scheme, size_t worker);
    /* Optional. Warms the processor's cache for its own tables, for PREFETCH_GROUP requests. The
     * Index is then left to it too. */
    void (*prefetch)(const struct scheme *scheme, const struct request *group);
    /* Optional. Adds figures of its present state, which are also sampled over time. */
    void (*describe)(const struct scheme *scheme, json_t *details);
};

/* When the background job runs. Work that is left at the end is drained, unless it is idle work. */
enum job { JOB_NONE, JOB_PERIODIC, JOB_AT_END, JOB_WHEN_IDLE, JOB_WHEN_CALLED };

struct scheme {
    const struct scheme_type *type;
    struct block_store store;
    enum dedup_mode mode; /* set by the controller */
    int64_t now_ns;

    enum job job;
    size_t workers, worker;       /* background threads, and the one whose step it is */
    size_t called_worker;         /* set by a request: 1 more than the worker to wake */
    bool exact;                   /* as its type says, until a hint forbids */
    int64_t memory_bytes;         /* that it sets aside, beyond the metadata store's */
    uint64_t backlog;             /* steps of background work */
    uint64_t dirty_blocks;        /* that background work may yet reclaim */
    uint64_t unreferenced_blocks; /* that no address points at, though they are not free */

    /* These are zeroed at the end of a warm-up. */
    uint64_t duplicates_inline, duplicates_offline;
    uint64_t counters[MOST_COUNTERS];
};

extern const struct option scheme_options[];

/* The registry: NULL past the last. */
const struct scheme_type *scheme_type_at(size_t at);
const struct scheme_type *scheme_type_of(const struct config *config);

struct scheme *scheme_create(const struct config *config, uint64_t capacity_blocks,
                             struct error *error);
void scheme_destroy(struct scheme *scheme);

/* Each returns the plan, which lasts until the next call, or NULL on an error. */
const struct plan *scheme_serve(struct scheme *scheme, const struct request *request,
                                int64_t now_ns, struct error *error);
/* The step is the worker's, or if that has no work, the next one's that has. */
const struct plan *scheme_background(struct scheme *scheme, size_t worker, int64_t now_ns,
                                     struct error *error);

/* For the first request of a group, with how many its batch has from that one on. */
void scheme_prefetch(struct scheme *scheme, const struct request *requests, size_t count);

static inline bool scheme_has_work(const struct scheme *scheme, size_t worker)
{
    return scheme->type->has_work ? scheme->type->has_work(scheme, worker) : scheme->backlog > 0;
}

/* For a scheme whose allocation failed. Returns false. */
NOINLINE bool scheme_fail_full(const struct scheme *scheme, struct error *error);
