#include "dedup/stream_allocator.h"

enum { STRETCH_BLOCKS = 1024, SEVERAL_STREAMS = MAX_STREAMS + 1 };

static void begin_stretch(struct stream_allocator *allocator, size_t stream,
                          struct free_blocks *free_blocks)
{
    allocator->stretches[stream].next = free_blocks->cursor;
    allocator->stretches[stream].end = free_blocks->cursor =
        min_u64(free_blocks->cursor + STRETCH_BLOCKS, free_blocks->capacity);
}

block_id stream_allocate(struct stream_allocator *allocator, struct block_store *store,
                         uint64_t address, struct fingerprint content)
{
    struct free_blocks *free_blocks = &store->free_blocks;
    size_t stream = stream_of(address), first = allocator->first_stream;
    if (first == 0 || first == stream + 1) {
        allocator->first_stream = stream + 1;
        return store_allocate(store, content);
    }
    if (first != SEVERAL_STREAMS)
        begin_stretch(allocator, first - 1, free_blocks);
    allocator->first_stream = SEVERAL_STREAMS;

    uint64_t *next = &allocator->stretches[stream].next, end = allocator->stretches[stream].end;
    while (*next < end && free_blocks_in_use(free_blocks, *next))
        ++*next;
    if (*next < end)
        return store_allocate_at(store, content, (*next)++);
    block_id block = store_allocate(store, content);
    begin_stretch(allocator, stream, free_blocks);
    return block;
}
