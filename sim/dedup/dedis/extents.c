#include "dedup/dedis/extents.h"

void extents_release(struct extents *extents)
{
    for (size_t server = 0; server < extents->servers; server++)
        ring_release(&extents->free_queues[server]);
}

static void refill(struct extents *extents, struct ring *queue, struct error *error)
{
    while (queue->count < extents->extent_blocks) {
        uint64_t location = store_set_aside(extents->store);
        if (location == NO_LOCATION || !ring_push(queue, location, error))
            return;
    }
}

void extents_preallocate(struct extents *extents, size_t server, uint64_t blocks,
                         struct error *error)
{
    if (extents->free_queues[server].count < blocks)
        refill(extents, &extents->free_queues[server], error);
}

block_id extents_allocate(struct extents *extents, size_t server, struct fingerprint content,
                          struct error *error)
{
    if (extents->free_queues[server].count == 0) {
        store_plan(extents->store)->remote.round_trips++;
        refill(extents, &extents->free_queues[server], error);
    }
    /* The storage is full only when no server has a free block. */
    for (size_t asked = 0; !error->kind && asked < extents->servers; asked++) {
        struct ring *queue = &extents->free_queues[(server + asked) % extents->servers];
        if (queue->count > 0)
            return store_allocate_set_aside(extents->store, content, ring_pop(queue));
    }
    return NO_BLOCK;
}

/* A queue keeps an extent's worth at most. It has had room for that, so this cannot fail. */
void extents_free(struct extents *extents, size_t server, block_id block)
{
    struct block_store *store = extents->store;
    struct ring *queue = &extents->free_queues[server];
    uint64_t location = store_location(store, block);
    store_free(store, block);
    if (queue->count < min_u64(extents->extent_blocks, queue->capacity)) {
        store_set_aside_at(store, location);
        ring_push(queue, location, &(struct error){0});
    }
}
