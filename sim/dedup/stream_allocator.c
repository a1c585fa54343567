#include "dedup/stream_allocator.h"

enum { STRETCH_BLOCKS = 1024, SEVERAL_STREAMS = MAX_STREAMS + 1 };

static void begin_stretch(struct stream_allocator *allocator, size_t stream,
                          struct block_store *store)
{
    uint64_t first = store_skip_locations(store, STRETCH_BLOCKS);
    allocator->stretches[stream].next = first;
    allocator->stretches[stream].end = min_u64(first + STRETCH_BLOCKS, store_capacity(store));
}

block_id stream_allocate(struct stream_allocator *allocator, struct block_store *store,
                         uint64_t address, struct fingerprint content)
{

    size_t stream = stream_of(address), first = allocator->first_stream;
    if (first == 0 || first == stream + 1) {
        allocator->first_stream = stream + 1;
        return store_allocate(store, content);
    }
    if (first != SEVERAL_STREAMS)
        begin_stretch(allocator, first - 1, store);
    allocator->first_stream = SEVERAL_STREAMS;

    uint64_t *next = &allocator->stretches[stream].next, end = allocator->stretches[stream].end;
    while (*next < end && store_location_is_used(store, *next))
        ++*next;
    if (*next < end)
        return store_allocate_at(store, content, (*next)++);
    block_id block = store_allocate(store, content);
    begin_stretch(allocator, stream, store);
    return block;
}
