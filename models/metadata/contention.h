/* Contention between engine threads for the locks of a metadata store.
 *
 * A backend times a plan as if its thread were alone. This adds two things. A lock is held by one
 * thread at a time, so the plans that use it cannot end faster than it is passed on. And a thread
 * that finds a lock taken may go to sleep, which is as likely as that one of the other threads in
 * the store is holding it. */
#pragma once

#include "models/metadata/backend.h"

struct contention {
    size_t threads;
    int64_t *leaves_ns; /* Each thread last left the store at its time here. */
    int64_t free_ns[MOST_LOCKS];
};

bool contention_init(struct contention *contention, size_t threads, struct error *error);
void contention_release(struct contention *contention);

/* Alone, the operations would take from `start_ns` to `finish_ns`. Returns when they really end. */
int64_t contention_finish_ns(struct contention *contention, const struct backend *backend,
                             const struct metadata_op *ops, size_t count, int64_t start_ns,
                             int64_t finish_ns);
