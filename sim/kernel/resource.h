/* A resource is a first-come, first-served queue in front of identical servers.
 *
 * No job can overtake another, so a job's start time is known when it arrives. The resource
 * therefore stores no jobs and needs no events: it keeps only the time at which each server becomes
 * free. Those times are in a sorted ring. Jobs end nearly in the order in which they began, so an
 * insertion from the back seldom moves anything. */
#pragma once

#include "base/base.h"
#include "base/error.h"

struct resource {
    int64_t *free_ns;
    size_t first, end, mask;
};

bool resource_init(struct resource *resource, size_t servers, struct error *error);
void resource_release(struct resource *resource);

/* Returns when the next server becomes free, or NEVER if all are taken and none has been given
 * back. */
static inline int64_t resource_next_free_ns(const struct resource *resource)
{
    return resource->first == resource->end ? NEVER
                                            : resource->free_ns[resource->first & resource->mask];
}

/* Takes the server that becomes free first, and returns the job's start time. Call
 * resource_give_back once the job's finish time is known. */
static inline int64_t resource_take(struct resource *resource, int64_t arrival_ns)
{
    assert(resource->first != resource->end);
    return max_i64(arrival_ns, resource->free_ns[resource->first++ & resource->mask]);
}

static inline void resource_give_back(struct resource *resource, int64_t finish_ns)
{
    assert(resource->end - resource->first <= resource->mask);
    int64_t *ring = resource->free_ns;
    size_t mask = resource->mask, at = resource->end++;
    for (; at != resource->first && ring[(at - 1) & mask] > finish_ns; at--)
        ring[at & mask] = ring[(at - 1) & mask];
    ring[at & mask] = finish_ns;
}
