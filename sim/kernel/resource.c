#include "kernel/resource.h"

#include "base/memory.h"

#include <stdlib.h>

bool resource_init(struct resource *resource, size_t servers, struct error *error)
{
    size_t slots = power_of_two_at_least(servers);
    *resource = (struct resource){
        .free_ns = memory_alloc(slots, sizeof(int64_t), error), .end = servers, .mask = slots - 1};
    return resource->free_ns != NULL;
}

void resource_release(struct resource *resource)
{
    free(resource->free_ns);
}
