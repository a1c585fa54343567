/* A write follows pointers through three tables. Each pass here fetches one step of that chain for
 * a whole group, from what the pass before it fetched. */
#include "dedup/block_store.h"

/* Later blocks of a long request are left to the processor. */
enum { MOST_CONTENTS = 4 * PREFETCH_GROUP };

static void prefetch_duplicates(const struct block_store *store,
                                const struct fingerprint *const *contents, size_t count)
{
    for (size_t at = 0; at < count; at++)
        index_prefetch(&store->index, *contents[at]);
    for (size_t at = 0; at < count; at++) {
        block_id guess = index_guess(&store->index, *contents[at]);
        prefetch(&store->blocks[guess & (store->block_capacity - 1)]);
    }
}

void store_prefetch_requests(const struct block_store *store, const struct request *requests,
                             bool uses_index)
{
    const struct fingerprint *contents[MOST_CONTENTS];
    size_t content_count = 0, replaced_count = 0;
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        address_map_prefetch(&store->metadata, requests[at].address);
    for (const struct request *request = requests;
         uses_index && request < requests + PREFETCH_GROUP; request++) {
        size_t blocks = request->direction == WRITE ? request->blocks : 0;
        for (size_t at = 0; at < blocks && content_count < MOST_CONTENTS; at++)
            contents[content_count++] = &request->content[at];
    }
    prefetch_duplicates(store, contents, content_count);

    const struct block *replaced[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        struct address_entry entry = address_map_get(&store->metadata, requests[at].address);
        replaced[replaced_count] = &store->blocks[entry_block(entry)];
        prefetch(replaced[replaced_count]);
        replaced_count += entry_is_cow(entry) & (requests[at].direction == WRITE);
    }
    for (size_t at = 0; at < replaced_count; at++)
        index_prefetch(&store->index, replaced[at]->content);
}

void store_prefetch_dirty(const struct block_store *store, const block_id *blocks)
{
    const struct fingerprint *contents[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        contents[at] = &store->blocks[blocks[at]].content;
        prefetch(contents[at]);
    }
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        address_map_prefetch(&store->metadata, dirty_address(&store->blocks[blocks[at]]));
    prefetch_duplicates(store, contents, PREFETCH_GROUP);
}
