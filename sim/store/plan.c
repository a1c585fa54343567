#include "store/plan.h"

#include "base/memory.h"

#include <stdlib.h>

void plan_clear(struct plan *plan)
{
    plan->hashed_blocks = plan->mapped_blocks = plan->coded_blocks[READ] =
        plan->coded_blocks[WRITE] = 0;
    plan->on_own_thread = plan->flushes = false;
    plan->remote = (struct remote_call){0};
    plan->buffered_blocks = plan->last_stage = 0;
    plan->not_before_ns = plan->sleeps_until_ns = plan->further_ns = 0;
    plan->ticket = plan->gate = 0;
    plan->metadata_count = plan->device_count = plan->freed_count = 0;
}

bool plan_reserve(struct plan *plan, size_t metadata_ops, size_t device_ops, struct error *error)
{
    return array_reserve(plan->metadata, plan->metadata_capacity,
                         plan->metadata_count + metadata_ops, error) &&
           array_reserve(plan->device, plan->device_capacity, plan->device_count + device_ops,
                         error);
}

void plan_keep_tables(struct plan *plan, unsigned tables)
{
    size_t kept = 0;
    for (size_t at = 0; at < plan->metadata_count; at++)
        if (tables >> plan->metadata[at].table & 1 || plan->metadata[at].verb == SYNC)
            plan->metadata[kept++] = plan->metadata[at];
    plan->metadata_count = kept;
}

void plan_release(struct plan *plan)
{
    free(plan->metadata);
    free(plan->device);
    free(plan->freed);
}

void plan_freed(struct plan *plan, uint64_t location)
{
    if (array_reserve(plan->freed, plan->freed_capacity, plan->freed_count + 1, &(struct error){0}))
        plan->freed[plan->freed_count++] = location;
}

bool plan_copy(struct plan *to, const struct plan *from, struct error *error)
{
    struct plan copy = *from;
    if (!array_reserve(to->metadata, to->metadata_capacity, from->metadata_count + 1, error) ||
        !array_reserve(to->device, to->device_capacity, from->device_count + 1, error))
        return false;
    for (size_t at = 0; at < from->metadata_count; at++)
        to->metadata[at] = from->metadata[at];
    for (size_t at = 0; at < from->device_count; at++)
        to->device[at] = from->device[at];
    copy.metadata = to->metadata;
    copy.metadata_capacity = to->metadata_capacity;
    copy.device = to->device;
    copy.device_capacity = to->device_capacity;
    copy.freed = NULL;
    copy.freed_count = copy.freed_capacity = 0;
    *to = copy;
    return true;
}
