/* A write follows pointers through three tables. Each step of that chain is a stage, which fetches
 * for a small group of requests from what the stage before it fetched a group earlier. */
#include "store/layout.h"

_Static_assert(PREFETCH_GROUP % STAGE_REQUESTS == 0, "a group begins with a stage");

/* The lines are listed first and then fetched back to back, since a prefetch that misses the TLB
 * holds up what follows it, and only those close together overlap. */
static const void **list_if(const void **end, const void *line, bool wanted)
{
    *end = line;
    return end + wanted;
}

/* Later blocks of a long request are left to the processor. */
static size_t blocks_of(const struct request *request)
{
    return min_u64(request->blocks, PREFETCHED_BLOCKS);
}

static const void **list_entries(const void **end, const struct block_store *store,
                                 const struct request *group, bool uses_index)
{
    for (const struct request *request = group; request < group + STAGE_REQUESTS; request++) {
        *end++ = address_map_line(&store->metadata, request->address);
        if (request->blocks > 1)
            *end++ = address_map_line(&store->metadata, request->address + blocks_of(request) - 1);
        for (size_t at = 0; uses_index && request->direction == WRITE && at < blocks_of(request);
             at++)
            *end++ = index_home(&store->index, fingerprint_hash(request->content[at]));
    }
    return end;
}

static const void **list_records(const void **end, struct block_store *store,
                                 const struct request *group, bool uses_index)
{
    block_id *replaced = store->soon_replaced;
    for (const struct request *request = group; request < group + STAGE_REQUESTS; request++) {
        bool writes = request->direction == WRITE;
        for (size_t at = 0; at < blocks_of(request); at++) {
            *replaced = entry_block(address_map_get(&store->metadata, request->address + at));
            end = list_if(end, &store->blocks[*replaced], *replaced);
            replaced += writes & (*replaced != NO_BLOCK);
            if (uses_index && writes) {
                block_id guess = index_guess(&store->index, request->content[at]);
                end = list_if(end, &store->blocks[guess], guess);
            }
        }
    }
    store->soon_replaced_count = (size_t)(replaced - store->soon_replaced);
    return end;
}

/* A block that loses its last reference leaves the Index and returns to FreeBlocks. */
static const void **list_freeing(const void **end, const struct block_store *store)
{
    for (size_t at = 0; at < store->soon_replaced_count; at++) {
        const struct block *record = &store->blocks[store->soon_replaced[at]];
        bool is_last = record->references == 1;
        end = list_if(end, index_home(&store->index, fingerprint_hash(record->content)), is_last);
        end = list_if(end,
                      bitmap_line_of(&store->free_blocks.in_use,
                                     store_location(store, store->soon_replaced[at]) / 64),
                      is_last);
    }
    return end;
}

NOINLINE void store_prefetch_requests(struct block_store *store, const struct request *requests,
                                      size_t count, bool uses_index)
{
    const size_t group = STAGE_REQUESTS;
    const void *lines[STAGE_REQUESTS * (5 * PREFETCHED_BLOCKS + 2)];
    const void **end = list_freeing(lines, store);
    store->soon_replaced_count = 0;
    if (count >= 2 * group)
        end = list_records(end, store, requests + group, uses_index);
    if (count >= 3 * group)
        end = list_entries(end, store, requests + 2 * group, uses_index);
    /* The requests themselves may still be in the cache of the core that read the trace. */
    for (size_t at = 3 * group; count >= 4 * group && at < 4 * group; at += 2)
        prefetch(&requests[at]);
    for (const void **line = lines; line < end; line++)
        prefetch(*line);
}

void store_prefetch_block(const struct block_store *store, block_id block)
{
    prefetch(&store->blocks[block]);
}

void store_prefetch_address(const struct block_store *store, uint64_t address)
{
    address_map_prefetch(&store->metadata, address);
}

void store_prefetch_content(const struct block_store *store, struct fingerprint content)
{
    index_prefetch(&store->index, content);
}

block_id store_guess(const struct block_store *store, struct fingerprint content)
{
    return index_guess(&store->index, content);
}

void store_prefetch_lookups(const struct block_store *store, const block_id *blocks)
{
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_block(store, blocks[at]);
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_content(store, store->blocks[blocks[at]].content);
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_block(store, store_guess(store, store->blocks[blocks[at]].content));
}
