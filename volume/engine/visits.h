/* Requests and steps of the job enter and leave the engine here, and the controller hears of each.
 * Call these with the lock. */
#pragma once

#include "volume/engine/engine.h"

bool control_create(struct volume *volume, struct error *error);
/* Completes the event with the time and the engine's state, and returns the controller's decision.
 */
const struct hiods_decision *control_tell(struct volume *volume, enum hiods_event_kind kind,
                                          struct hiods_event *event);

/* Waits until no other visit has claimed any of this one's addresses. */
void visit_enter(struct volume *volume, struct visit *visit);
void visit_leave(struct volume *volume, struct visit *visit);

/* From now on the blocks that the visit sees stay as they are, until it lets go. */
static inline void visit_hold(const struct volume *volume, struct visit *visit)
{
    visit->since = volume->tables.pages.open;
}

static inline void visit_let_go(struct volume *volume, struct visit *visit)
{
    visit->since = UINT64_MAX;
    pthread_cond_broadcast(&volume->changed);
}

/* Returns the latest transaction whose freed blocks may be used again: it is committed, and no
 * visit can still be reading them. */
uint64_t reusable_transaction(const struct volume *volume);

/* These do the same for a client's request, and tell the controller. The first takes the lock, and
 * the second releases it. A write is to be served in `visit->event.mode`. The request's blocks, or
 * 1 for a flush, are added to `*count`, and its latency to the histogram unless that is NULL. */
void request_begin(struct volume *volume, struct visit *visit, enum hiods_work work, uint64_t first,
                   uint64_t end, bool claims);
void request_end(struct volume *volume, struct visit *visit, struct histogram *latency,
                 uint64_t *count);
