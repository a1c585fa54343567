/* The post-processing phase: each step looks up the block of one pending address in the Index. */
#include "dedup/hpdedup/hpdedup.h"

static void prefetch_pending(const struct hpdedup *hpdedup)
{
    const struct block_store *store = hpdedup->scheme.store;
    block_id group[PREFETCH_GROUP];
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        store_prefetch_address(store, ring_peek(&hpdedup->pending, at));
    for (size_t at = 0; at < PREFETCH_GROUP; at++)
        group[at] = store_block_at(store, ring_peek(&hpdedup->pending, at));
    store_prefetch_lookups(store, group);
    uint64_t hashes[PREFETCH_GROUP];
    size_t count = 0;
    for (size_t at = 0; at < PREFETCH_GROUP; at++) {
        struct fingerprint content = store_content(store, group[at]);
        hashes[count] = fingerprint_hash(content);
        count +=
            !store_has_index_entry(store, group[at]) && store_guess(store, content) != NO_BLOCK;
    }
    key_prefetch_all(&hpdedup->cache.table, hashes, count, (uint32_t[PREFETCH_GROUP]){0});
}

static bool post_process(struct scheme *scheme, struct error *error)
{
    (void)error;
    struct hpdedup *hpdedup = (struct hpdedup *)scheme;
    struct block_store *store = scheme->store;
    if (ring_leads_group(&hpdedup->pending))
        prefetch_pending(hpdedup);
    struct mapping mapping = store_recall(store, ring_pop(&hpdedup->pending));

    scheme->backlog = hpdedup->pending.count;
    if (mapping.block == NO_BLOCK || mapping.cow)
        return true;

    struct fingerprint content = store_content(store, mapping.block);
    uint64_t hash = fingerprint_hash(content);
    bool is_indexed = store_has_index_entry(store, mapping.block);
    block_id original = is_indexed ? NO_BLOCK : store_test_and_increment(store, content);
    if (original != NO_BLOCK) {
        scheme->duplicates_offline += store_references(store, mapping.block) == 1;
        prioritized_redirect(&hpdedup->cache, hash, original);
        hpdedup_unreference(hpdedup, mapping.block);
    } else if (!is_indexed) {
        store_add_to_index(store, mapping.block);
        store_change_block_entry(store, TABLE_INDEX, PUT_NEW, hash, mapping.block);
        scheme->dirty_blocks--;
    }
    store_map(store, &mapping, original != NO_BLOCK ? original : mapping.block, true);
    return true;
}

const struct job_type hpdedup_post_processing = {.step = post_process};
