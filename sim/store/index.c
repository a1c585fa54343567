/* The Index and the Reverse Index. */
#include "store/layout.h"

static uint32_t *stamp_of(struct block_store *store, enum metadata_table table, block_id block)
{
    return table == TABLE_INDEX ? &store->blocks[block].index_stamp
                                : &store->blocks[block].other_stamp;
}

void store_get_block_entry(struct block_store *store, enum metadata_table table, uint64_t key,
                           block_id block)
{
    store_note_get(store, table, key, block != NO_BLOCK, *stamp_of(store, table, block));
}

void store_change_block_entry(struct block_store *store, enum metadata_table table,
                              enum metadata_verb verb, uint64_t key, block_id block)
{
    *stamp_of(store, table, block) = store_note_change(store, table, verb, key);
}

bool store_has_index_entry(const struct block_store *store, block_id block)
{
    return store->blocks[block].index_stamp != 0;
}

block_id store_find(const struct block_store *store, struct fingerprint content)
{
    return index_find(&store->index, INDEX_RECORDS(store->blocks), content);
}

void store_add_to_index(struct block_store *store, block_id block)
{
    index_insert(&store->index, store->blocks[block].content, block);
}

void store_remove_from_index(struct block_store *store, block_id block)
{
    index_remove(&store->index, store->blocks[block].content, block);
}

static uint64_t key_of(const struct block_store *store, block_id block)
{
    return fingerprint_hash(store->blocks[block].content);
}

static void increment(struct block_store *store, block_id block, uint64_t key)
{
    store->blocks[block].references++;
    store_change_block_entry(store, TABLE_INDEX, PUT_AGAIN, key, block);
}

void store_increment(struct block_store *store, block_id block)
{
    increment(store, block, key_of(store, block));
}

block_id store_test_and_increment(struct block_store *store, struct fingerprint content)
{
    uint64_t key = fingerprint_hash(content);
    block_id block = store_find(store, content);
    store_get_block_entry(store, TABLE_INDEX, key, block);
    if (block != NO_BLOCK)
        increment(store, block, key);
    return block;
}

void store_index(struct block_store *store, block_id block)
{
    uint64_t key = key_of(store, block), location = store_location(store, block);
    store_add_to_index(store, block);
    store->blocks[block].references = 1;
    store_change_block_entry(store, TABLE_INDEX, PUT_NEW, key, block);
    store_change_block_entry(store, TABLE_REVERSE_INDEX, PUT_NEW, location, block);
}

void store_unreference(struct block_store *store, block_id block)
{
    uint64_t key = key_of(store, block), location = store_location(store, block);
    struct fingerprint content = store->blocks[block].content;
    assert(store->blocks[block].references > 0);
    store_get_block_entry(store, TABLE_REVERSE_INDEX, location, block);
    store_get_block_entry(store, TABLE_INDEX, key, block);
    if (--store->blocks[block].references > 0) {
        store_change_block_entry(store, TABLE_INDEX, PUT_AGAIN, key, block);
        return;
    }
    index_remove(&store->index, content, block);
    store_note_change(store, TABLE_INDEX, DELETE, key);
    store_note_change(store, TABLE_REVERSE_INDEX, DELETE, location);
    store_free(store, block);
}
