/* Turns a trace's records into requests for whole blocks, with times that start at zero and never
 * go back. */
#pragma once

#include "kernel/address_map.h"
#include "workload/format.h"

enum { BATCH_REQUESTS = 4096 };

/* A batch and the fingerprints that its writes point at. */
struct batch_buffer {
    size_t count, content_count;
    struct request requests[BATCH_REQUESTS];
    struct fingerprint contents[BATCH_REQUESTS + MAX_REQUEST_BLOCKS];
};

/* While it is not full it has room for any request. */
static inline bool batch_is_full(const struct batch_buffer *batch)
{
    return batch->count == BATCH_REQUESTS || batch->content_count >= BATCH_REQUESTS;
}

struct chunker {
    int block_bits;
    struct address_map volume_numbers;
    uint64_t latest_volume, latest_volume_base;
    uint64_t first_ns, latest_ns;

    uint64_t requests, volumes;
    uint64_t backward_times; /* requests that were given their predecessor's time */
    uint64_t inexact_blocks; /* written blocks whose content the trace does not fully give */
};

void chunker_init(struct chunker *chunker, int64_t block_size);
void chunker_release(struct chunker *chunker);
bool chunker_add(struct chunker *chunker, const struct record *record, struct batch_buffer *batch,
                 struct error *error);
