/* A deduplication scheme. It has no clock and does no I/O: it is handed a request and the time,
 * works on the block store, and leaves in the store's plan what a driver must carry out. */
#pragma once

#include "control/mode.h"
#include "dedup/block_store.h"

struct scheme;

struct scheme_type {
    const char *name;
    const struct option *options; /* its own, or NULL */
    size_t size;                  /* of its state, which begins with a struct scheme */
    /* The modes that it has. With both, the controller switches between them. */
    bool dedups_inline, dedups_offline;
    bool exact; /* once background work is done, no content is stored twice */

    /* Optional. The state starts zeroed, and `release` is called even if `init` failed. */
    bool (*init)(struct scheme *scheme, const struct config *config, struct error *error);
    void (*release)(struct scheme *scheme);

    bool (*write)(struct scheme *scheme, const struct request *request, struct error *error);
    void (*read)(struct scheme *scheme, const struct request *request);
    /* One step of background work. Called only while `dirty_blocks` is above zero. */
    void (*background)(struct scheme *scheme);
};

struct scheme {
    const struct scheme_type *type;
    struct block_store store;
    enum dedup_mode mode; /* set by the controller */
    int64_t now_ns;
    uint64_t dirty_blocks;
    uint64_t duplicates_inline, duplicates_offline;
};

static inline bool scheme_switches(const struct scheme *scheme)
{
    return scheme->type->dedups_inline && scheme->type->dedups_offline;
}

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
const struct plan *scheme_background(struct scheme *scheme, int64_t now_ns, struct error *error);

/* For a scheme whose allocation failed. Returns false. */
bool scheme_fail_full(const struct scheme *scheme, struct error *error);
