#include "store/store.h"

#include "base/memory.h"

struct store_options {
    int64_t free_blocks_cache;
    bool reads_in_order, discards_freed;
};

const struct hiods_option store_options[] = {
    {"free_blocks.cache", HIODS_INTEGER, offsetof(struct store_options, free_blocks_cache),
     "16000", .min = 1, .max = 1e7, .unit = "addresses",
     .help = "How many addresses FreeBlocks moves to or from its stored list at a time."},
    {"replay.prepopulated_in_order", HIODS_BOOLEAN, offsetof(struct store_options, reads_in_order),
     "false",
     .help = "Blocks that are read but were never written lie one after another, as if they had "
             "been put there in the order of the reads."},
    {"free_blocks.discard", HIODS_BOOLEAN, offsetof(struct store_options, discards_freed), "false",
     .help = "Send the device a trim for every block that is freed, and not only for those that "
             "the workload trims."},
    {0},
};

bool store_init(struct block_store *store, const struct config *config, uint64_t capacity_blocks,
                struct error *error)
{
    struct store_options options;
    config_read(config, store_options, &options);
    *store = (struct block_store){.block_end = NO_BLOCK + 1,
                                  .reads_in_order = options.reads_in_order,
                                  .discards_freed = options.discards_freed};
    if (capacity_blocks == 0 || capacity_blocks > ZERO_LOCATION)
        return fail_input(error, "device.capacity: expected 1 to 2^32 - 2 times block_size");
    return free_blocks_init(&store->free_blocks, capacity_blocks,
                            (uint64_t)options.free_blocks_cache, error) &&
           store_begin(store, 1, error);
}

void store_send_discards(struct block_store *store, bool device_takes_them)
{
    store->discards_trimmed = device_takes_them;
    store->plan.lists_freed = store->discards_freed &= device_takes_them;
}

void store_release(struct block_store *store)
{
    plan_release(&store->plan);
    address_map_release(&store->metadata);
    index_release(&store->index);
    table_destroy(store->blocks, store->block_capacity * sizeof *store->blocks);
    free_blocks_release(&store->free_blocks);
}

bool store_begin(struct block_store *store, size_t blocks, struct error *error)
{
    size_t needed = store->block_end + blocks;
    return plan_begin(&store->plan, blocks, error) &&
           address_map_reserve(&store->metadata, blocks, error) &&
           index_reserve(&store->index, store->blocks, blocks, error) &&
           (needed <= store->block_capacity ||
            blocks_grow(&store->blocks, &store->block_capacity, needed, error));
}

void store_note_get(struct block_store *store, enum metadata_table table, uint64_t key, bool found,
                    uint32_t stamp)
{
    plan_metadata(&store->plan, table, found ? GET_HIT : GET_MISS, key,
                  store->changes[table] - stamp);
}

uint32_t store_note_change(struct block_store *store, enum metadata_table table,
                           enum metadata_verb verb, uint64_t key)
{
    plan_metadata(&store->plan, table, verb, key, 0);
    /* 0 is no stamp, even after 2^32 changes. */
    return ++store->changes[table] ? store->changes[table] : 1;
}

uint64_t store_home(const struct block_store *store, uint64_t address)
{
    uint64_t capacity = store->free_blocks.capacity;
    return address < capacity ? address : address % capacity;
}

struct mapping store_recall(struct block_store *store, uint64_t address)
{
    struct address_entry *entry = address_map_at(&store->metadata, address);
    return (struct mapping){address, entry_block(*entry), entry_is_cow(*entry), entry};
}

struct mapping store_lookup(struct block_store *store, uint64_t address)
{
    struct mapping mapping = store_recall(store, address);
    store_note_get(store, TABLE_METADATA, address, mapping.entry->stamp != 0, mapping.entry->stamp);
    return mapping;
}

uint64_t store_resolve(struct block_store *store, uint64_t address)
{
    struct address_entry entry = address_map_get(&store->metadata, address);
    block_id block = entry_block(entry);
    store_note_get(store, TABLE_METADATA, address, entry.stamp != 0, entry.stamp);
    if (block != NO_BLOCK)
        return store_location(store, block);
    return store_home(store, store->reads_in_order
                                 ? store->free_blocks.capacity / 2 + store->unwritten_reads++
                                 : address);
}

void store_point(struct block_store *store, const struct mapping *mapping, block_id block, bool cow)
{
    assert(block != NO_BLOCK && store_location(store, block) != NO_LOCATION);
    store->logical_blocks += mapping->block == NO_BLOCK;
    mapping->entry->value = block << 1 | cow;
}

void store_note_mapping(struct block_store *store, const struct mapping *mapping, bool has_entry)
{
    uint32_t *stamp = &mapping->entry->stamp;
    if (has_entry) {
        *stamp = store_note_change(store, TABLE_METADATA, *stamp ? PUT_AGAIN : PUT_NEW,
                                   mapping->address);
    } else if (*stamp) {
        store_note_change(store, TABLE_METADATA, DELETE, mapping->address);
        *stamp = 0;
    }
}

void store_map(struct block_store *store, const struct mapping *mapping, block_id block, bool cow)
{
    store_point(store, mapping, block, cow);
    store_note_mapping(store, mapping, true);
}

void store_unmap(struct block_store *store, const struct mapping *mapping)
{
    store->logical_blocks--;
    mapping->entry->value = 0;
    store_note_mapping(store, mapping, false);
}

/* The record that was freed last is reused first, since it is still in the processor's cache. */
block_id store_add_record(struct block_store *store, struct fingerprint content, uint64_t location)
{
    block_id block = store->first_unused;
    if (block != NO_BLOCK)
        store->first_unused = store->blocks[block].next_unused;
    else
        block = (block_id)store->block_end++;
    assert(block < store->block_capacity);
    store->blocks[block] = (struct block){.content = content, .location = (uint32_t)location};
    return block;
}

block_id store_allocate(struct block_store *store, struct fingerprint content)
{
    if (store_is_full(store))
        return NO_BLOCK;
    return store_add_record(store, content, free_blocks_take(&store->free_blocks, &store->plan));
}

block_id store_allocate_at(struct block_store *store, struct fingerprint content, uint64_t wanted)
{
    if (store_is_full(store))
        return NO_BLOCK;
    return store_add_record(store, content, free_blocks_take_at(&store->free_blocks, wanted));
}

block_id store_allocate_set_aside(struct block_store *store, struct fingerprint content,
                                  uint64_t location)
{
    store->free_blocks.set_aside--;
    return store_add_record(store, content, location);
}

void store_drop_record(struct block_store *store, block_id block)
{
    store->blocks[block].location = NO_LOCATION;
    store->blocks[block].next_unused = store->first_unused;
    store->first_unused = block;
}

void store_free(struct block_store *store, block_id block)
{
    free_blocks_return(&store->free_blocks, store_location(store, block), &store->plan);
    store_drop_record(store, block);
}

void store_relocate(struct block_store *store, block_id block, uint64_t wanted)
{
    uint64_t from = store_location(store, block);
    uint64_t to = free_blocks_take_at(&store->free_blocks, wanted);
    free_blocks_return(&store->free_blocks, from, &store->plan);
    store->blocks[block].location = (uint32_t)to;
    plan_move(&store->plan, from, to);
}

block_id store_test_and_increment(struct block_store *store, struct fingerprint content)
{
    block_id block = index_find(&store->index, store->blocks, content);
    struct block *record = &store->blocks[block];
    uint64_t key = fingerprint_hash(content);
    store_note_get(store, TABLE_INDEX, key, block != NO_BLOCK, record->index_stamp);
    if (block != NO_BLOCK) {
        record->references++;
        record->index_stamp = store_note_change(store, TABLE_INDEX, PUT_AGAIN, key);
    }
    return block;
}

void store_index(struct block_store *store, block_id block)
{
    struct block *record = &store->blocks[block];
    index_insert(&store->index, record->content, block);
    record->references = 1;
    record->index_stamp =
        store_note_change(store, TABLE_INDEX, PUT_NEW, fingerprint_hash(record->content));
    record->reverse_stamp =
        store_note_change(store, TABLE_REVERSE_INDEX, PUT_NEW, record->location);
}

void store_unreference(struct block_store *store, block_id block)
{
    struct block *record = &store->blocks[block];
    uint64_t key = fingerprint_hash(record->content);
    assert(record->references > 0);
    store_note_get(store, TABLE_REVERSE_INDEX, record->location, true, record->reverse_stamp);
    store_note_get(store, TABLE_INDEX, key, true, record->index_stamp);
    if (--record->references > 0) {
        record->index_stamp = store_note_change(store, TABLE_INDEX, PUT_AGAIN, key);
        return;
    }
    index_remove(&store->index, record->content, block);
    store_note_change(store, TABLE_INDEX, DELETE, key);
    store_note_change(store, TABLE_REVERSE_INDEX, DELETE, record->location);
    store_free(store, block);
}
