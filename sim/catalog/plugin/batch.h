/* The puts and deletes that a plug-in's scheme holds back, to send them as one batch. The block
 * store notes them in the plan as usual, and they are then moved here. */
#pragma once

#include "store/plan.h"

/* A batch starts zeroed. */
struct put_batch {
    bool is_open;
    size_t next_in_plan; /* The plan's operations from this one on have not been gathered. */
    struct metadata_op *ops;
    size_t count, capacity;
    uint32_t of_table[KEYED_TABLES];
    uint64_t sent; /* Operations that earlier batches had. */
};

/* If the batch is open, moves the plan's latest puts and deletes into it. */
bool batch_gather(struct put_batch *batch, struct plan *plan, struct error *error);
/* Adds what has been gathered to the plan. The batch stays open if it was. */
bool batch_send(struct put_batch *batch, struct plan *plan, struct error *error);
void batch_release(struct put_batch *batch);

/* An entry has a fingerprint or an address, a value and a link. */
static inline uint64_t batch_bytes(const struct put_batch *batch)
{
    return 40 * batch->count;
}
