#include "store/plan.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

__attribute__((unused)) static bool has_only_simple_parts(const struct plan *plan)
{
    return !(plan->last_stage || plan->on_own_thread || plan->coded_blocks[READ] ||
             plan->coded_blocks[WRITE] || plan->remote.round_trips || plan->remote.service ||
             plan->buffered_blocks || plan->not_before_ns || plan->sleeps_until_ns ||
             plan->further_ns || plan->ticket || plan->gate);
}

void plan_clear(struct plan *plan)
{
    assert(!plan->is_simple || has_only_simple_parts(plan));
    plan->hashed_blocks = plan->mapped_blocks = 0;
    plan->flushes = false;
    plan->metadata_end = plan->metadata;
    plan->device_count = plan->freed_count = 0;
    if (plan->is_simple)
        return;
    plan->coded_blocks[READ] = plan->coded_blocks[WRITE] = 0;
    memset(plan->hashed_by, 0, sizeof plan->hashed_by);
    plan->on_own_thread = false;
    plan->remote = (struct remote_call){0};
    plan->buffered_blocks = plan->last_stage = 0;
    plan->not_before_ns = plan->sleeps_until_ns = plan->further_ns = 0;
    plan->ticket = plan->gate = 0;
}

bool plan_reserve(struct plan *plan, size_t metadata_ops, size_t device_ops, struct error *error)
{
    size_t count = plan_metadata_count(plan);
    if (!array_reserve(plan->metadata, plan->metadata_capacity, max_u64(1, count + metadata_ops),
                       error))
        return false;
    plan->metadata_end = plan->metadata + count;
    return array_reserve(plan->device, plan->device_capacity, plan->device_count + device_ops,
                         error);
}

void plan_keep_tables(struct plan *plan, unsigned tables)
{
    struct metadata_op *kept = plan->metadata;
    for (const struct metadata_op *op = plan->metadata; op < plan->metadata_end; op++)
        if (tables >> op->table & 1 || op->verb == SYNC)
            *kept++ = *op;
    plan->metadata_end = kept;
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
    if (!array_reserve(to->metadata, to->metadata_capacity, plan_metadata_count(from) + 1, error) ||
        !array_reserve(to->device, to->device_capacity, from->device_count + 1, error))
        return false;
    for (size_t at = 0; at < plan_metadata_count(from); at++)
        to->metadata[at] = from->metadata[at];
    for (size_t at = 0; at < from->device_count; at++)
        to->device[at] = from->device[at];
    copy.metadata = to->metadata;
    copy.metadata_end = to->metadata + plan_metadata_count(from);
    copy.metadata_capacity = to->metadata_capacity;
    copy.device = to->device;
    copy.device_capacity = to->device_capacity;
    copy.freed = NULL;
    copy.freed_count = copy.freed_capacity = 0;
    *to = copy;
    return true;
}
