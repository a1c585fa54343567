/* A write follows pointers through three tables. Each step of that chain is a stage, which fetches
 * for a small group of requests from what the stage before it fetched a group earlier. */
#include "store/layout.h"

_Static_assert(PREFETCH_GROUP % STAGE_REQUESTS == 0, "a group begins with a stage");

/* Later blocks of a long request are left to the processor. */
static size_t blocks_of(const struct request *request)
{
    return min_u64(request->blocks, PREFETCHED_BLOCKS);
}

static void prefetch_entries(const struct block_store *store, const struct request *group,
                             bool uses_index)
{
    for (const struct request *request = group; request < group + STAGE_REQUESTS; request++) {
        bool looks_up = uses_index && request->direction == WRITE;
        const struct address_line *line = address_map_line(&store->metadata, request->address);
        prefetch(line);
        prefetch(line + 1); /* A search often goes on to the next line. */
        if (looks_up)
            index_prefetch(&store->index, request->content[0]);
        if (request->blocks <= 1)
            continue;
        address_map_prefetch(&store->metadata, request->address + blocks_of(request) - 1);
        for (size_t at = 1; looks_up && at < blocks_of(request); at++)
            index_prefetch(&store->index, request->content[at]);
    }
}

/* Adds a block that the request will overwrite to the list that ends at `replaced`, and returns the
 * list's new end. */
static block_id *prefetch_records_of_block(const struct block_store *store, block_id *replaced,
                                           const struct request *request, size_t at,
                                           bool uses_index)
{
    block_id mapped = entry_block(address_map_get(&store->metadata, request->address + at));
    prefetch(&store->blocks[mapped]);
    if (request->direction != WRITE)
        return replaced;
    if (uses_index) {
        struct fingerprint content = request->content[at];
        const struct index_bucket *bucket = index_home(&store->index, fingerprint_hash(content));
        const struct block *guess = &store->blocks[index_guess(&store->index, content)];
        bool overflows = bucket->overflow > 0;
        prefetch(guess);
        prefetch(bucket + overflows);
    }
    *replaced = mapped;
    return replaced + (mapped != NO_BLOCK);
}

static void prefetch_records(struct block_store *store, const struct request *group,
                             bool uses_index)
{
    block_id *replaced = store->soon_replaced;
    for (const struct request *request = group; request < group + STAGE_REQUESTS; request++) {
        replaced = prefetch_records_of_block(store, replaced, request, 0, uses_index);
        for (size_t at = 1; request->blocks > 1 && at < blocks_of(request); at++)
            replaced = prefetch_records_of_block(store, replaced, request, at, uses_index);
    }
    store->soon_replaced_count = (size_t)(replaced - store->soon_replaced);
}

/* A block that loses its last reference leaves the Index and returns to FreeBlocks. Fetching those
 * lines for every block costs less than a mispredicted branch. */
static void prefetch_freeing(const struct block_store *store)
{
    for (size_t at = 0; at < store->soon_replaced_count; at++) {
        block_id block = store->soon_replaced[at];
        index_prefetch(&store->index, store->blocks[block].content);
        prefetch(bitmap_line_of(&store->free_blocks.in_use, store_location(store, block) / 64));
    }
}

/* Requests and their contents may still be in the cache of the core that read the trace. Fetches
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
    prefetch_freeing(store);
    store->soon_replaced_count = 0;
    if (count >= 2 * group)
        prefetch_records(store, requests + group, uses_index);
    if (count >= 3 * group)
        prefetch_entries(store, requests + 2 * group, uses_index);
    if (count >= 5 * group)
        prefetch_from_reader(requests + 3 * group);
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
