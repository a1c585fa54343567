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
        bool looks_up = uses_index && request->direction == WRITE;
        *end++ = address_map_line(&store->metadata, request->address);
        if (looks_up)
            *end++ = index_home(&store->index, fingerprint_hash(request->content[0]));
        if (request->blocks <= 1)
            continue;
        *end++ = address_map_line(&store->metadata, request->address + blocks_of(request) - 1);
        for (size_t at = 1; looks_up && at < blocks_of(request); at++)
            *end++ = index_home(&store->index, fingerprint_hash(request->content[at]));
    }
    return end;
}

struct record_lists {
    const void **end;
    block_id *replaced;
};

static struct record_lists list_records_of_block(struct record_lists lists,
                                                 const struct block_store *store,
                                                 const struct request *request, size_t at,
                                                 bool uses_index)
{
    block_id mapped = entry_block(address_map_get(&store->metadata, request->address + at));
    *lists.end++ = &store->blocks[mapped];
    if (request->direction != WRITE)
        return lists;
    *lists.replaced = mapped;
    lists.replaced += mapped != NO_BLOCK;
    if (uses_index)
        *lists.end++ = &store->blocks[index_guess(&store->index, request->content[at])];
    return lists;
}

static const void **list_records(const void **end, struct block_store *store,
                                 const struct request *group, bool uses_index)
{
    struct record_lists lists = {end, store->soon_replaced};
    for (const struct request *request = group; request < group + STAGE_REQUESTS; request++) {
        lists = list_records_of_block(lists, store, request, 0, uses_index);
        for (size_t at = 1; request->blocks > 1 && at < blocks_of(request); at++)
            lists = list_records_of_block(lists, store, request, at, uses_index);
    }
    store->soon_replaced_count = (size_t)(lists.replaced - store->soon_replaced);
    return lists.end;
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

/* Requests and their contents may still be in the cache of the core that read the trace. This fetches
 * the contents of one group, which lie side by side, and the requests of the next. */
static void prefetch_from_reader(const struct request *group)
{
    prefetch(group[0].content);
    prefetch(group[STAGE_REQUESTS / 2].content);
    prefetch(group[STAGE_REQUESTS - 1].content);
    for (size_t at = 0; at < STAGE_REQUESTS; at += 2)
        prefetch(&group[STAGE_REQUESTS + at]);
}

void store_prefetch_requests(struct block_store *store, const struct request *requests,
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
    if (count >= 5 * group)
        prefetch_from_reader(requests + 3 * group);
    for (const void **line = lines; line < end; line++)
        prefetch(*line);
}

void store_prefetch_block(const struct block_store *store, block_id block)
{
    prefetch(&store->blocks[block]);
    if (store->extensions)
        prefetch(&store->extensions[block]);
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
