/* The puts and deletes that a plug-in's scheme holds back, to send them as one batch. The block
 * store notes them in the plan as usual, and they are then moved here. The requests and the job
 * have a batch each. */
#pragma once

#include "store/plan.h"

enum batch_owner { BATCH_OF_REQUESTS, BATCH_OF_JOB, BATCH_OWNERS };

/* A table's held changes, oldest first. All its changes are numbered from 1, held or not. */
struct held_changes {
    struct held_change {
        struct metadata_op op;
        uint64_t number;
        enum batch_owner owner;
    } * all;
    size_t count, capacity;
    uint64_t latest_number;
};

/* A batch starts zeroed. */
struct put_batch {
    bool is_open[BATCH_OWNERS];
    size_t next_in_plan; /* The plan's operations from this one on have not been gathered. */
    struct held_changes tables[KEYED_TABLES];
    size_t count;  /* The changes that are held. */
    uint64_t sent; /* The changes that earlier batches had. */
};

/* If the owner's batch is open, moves the plan's latest puts and deletes into it. It also drops the
 * gets of entries that either batch holds. */
bool batch_gather(struct put_batch *batch, enum batch_owner owner, struct plan *plan,
                  struct error *error);
/* Adds what the owner has gathered to the plan. The batch stays open if it was. */
bool batch_send(struct put_batch *batch, enum batch_owner owner, struct plan *plan,
                struct error *error);
void batch_release(struct put_batch *batch);

/* An entry has a fingerprint or an address, a value and a link. */
static inline uint64_t batch_bytes(const struct put_batch *batch)
{
    return 40 * batch->count;
}
