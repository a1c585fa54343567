/* The handle through which a plug-in's scheme calls the store. It is the scheme's whole state. */
#pragma once

#include "catalog/plugin/batch.h"
#include "catalog/plugin/queue.h"
#include "dedup/scheme.h"

enum { CAUSE_READ_BACK = FIRST_SCHEME_CAUSE };

struct hiods_store {
    struct scheme scheme;
    const struct request *request; /* NULL outside a read or a write. */
    bool is_in_step;
    struct hiods_sizes sizes;
    double speed; /* cpu.plugin_speed.scheme */
    struct deferral_queue queue;
    struct put_batch batch;
    bool has_declared_memory;
    uint64_t declared_bytes;
    _Alignas(max_align_t) char state[]; /* The plug-in's own. */
};

/* Raises the scheme's peak of memory to what it holds now. */
static inline void note_memory(struct hiods_store *handle)
{
    uint64_t bytes = handle->scheme.type->size - sizeof *handle + handle->declared_bytes +
                     batch_bytes(&handle->batch);
    handle->scheme.memory_bytes = max_i64(handle->scheme.memory_bytes, (int64_t)bytes);
}

static inline enum batch_owner batch_owner_of(const struct hiods_store *handle)
{
    return handle->is_in_step ? BATCH_OF_JOB : BATCH_OF_REQUESTS;
}
