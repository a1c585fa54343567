/* A first-come, first-served queue in front of identical servers.
 *
 * Nothing can overtake in such a queue, so a job's start is known when it arrives. The resource
 * therefore stores no jobs, only the time at which each server falls free, and needs no events.
 * Those times are a sorted ring: jobs end nearly in the order they began, so an insertion from
 * the back seldom moves anything. */
#pragma once

#include "kernel/base.h"
#include "kernel/error.h"

struct resource {
    int64_t *free_ns;
    size_t first, end, mask;
};

bool resource_init(struct resource *resource, size_t servers, struct error *error);
void resource_release(struct resource *resource);

/* When the next server falls free: NEVER while all are taken and none is given back. */
static inline int64_t resource_next_free_ns(const struct resource *resource)
{
    return resource->first == resource->end ? NEVER
                                            : resource->free_ns[resource->first & resource->mask];
}

/* Takes that server for a job whose length is not known yet. Returns the job's start. */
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
