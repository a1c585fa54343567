#include "store/plan.h"

#include "base/memory.h"

#include <stdlib.h>

bool plan_begin(struct plan *plan, size_t blocks, struct error *error)
{
    plan->hashed_blocks = plan->mapped_blocks = plan->coded_blocks[READ] =
        plan->coded_blocks[WRITE] = 0;
    plan->on_own_thread = plan->flushes = false;
    plan->remote = (struct remote_call){0};
    plan->metadata_count = plan->device_count = plan->freed_count = 0;
    return array_reserve(plan->metadata, plan->metadata_capacity,
                         blocks * PLAN_METADATA_OPS + PLAN_SPARE_OPS, error) &&
           array_reserve(plan->device, plan->device_capacity,
                         blocks * PLAN_DEVICE_OPS + PLAN_SPARE_OPS, error);
}

bool plan_reserve(struct plan *plan, size_t device_ops, struct error *error)
{
    return array_reserve(plan->device, plan->device_capacity, plan->device_count + device_ops,
                         error);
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
