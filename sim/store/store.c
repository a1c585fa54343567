/* The store's life, its counts, and Metadata. */
#include "store/layout.h"

#include "base/memory.h"

#include <stdlib.h>

/* Room is made for this many blocks more than a plan needs, so most plans find it made. */
enum { SPARE_BLOCKS = 256 };

struct store_options {
    int64_t free_blocks_cache;
    bool reads_in_order, discards_freed;
};

const struct hiods_option store_options[] = {
    {"free_blocks.cache", HIODS_INTEGER, offsetof(struct store_options, free_blocks_cache), "16000",
     .min = 1, .max = 1e7, .unit = "addresses",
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

struct block_store *store_create(const struct config *config, uint64_t capacity_blocks,
                                 struct error *error)
{
    struct store_options options;
    config_read(config, store_options, &options);
    if (capacity_blocks == 0)
        error_set(error, ERROR_INPUT, "device.capacity: expected at least block_size");
    struct block_store *store = capacity_blocks > 0 ? memory_alloc(1, sizeof *store, error) : NULL;
    if (!store)
        return NULL;
    store->block_end = NO_BLOCK + 1;
    store->reads_in_order = options.reads_in_order;
    store->discards_freed = options.discards_freed;
    free_blocks_init(&store->free_blocks, capacity_blocks, (uint64_t)options.free_blocks_cache);
    bool is_large = capacity_blocks - 1 - NO_LOCATION > UINT32_MAX;
    if ((!is_large || table_reserve(store->extensions, store->extension_capacity, 1, error)) &&
        store_begin(store, 1, error))
        return store;
    store_destroy(store);
    return NULL;
}

void store_destroy(struct block_store *store)
{
    if (!store)
        return;
    plan_release(&store->plan);
    address_map_release(&store->metadata);
    index_release(&store->index);
    table_destroy(store->blocks, store->block_capacity * sizeof *store->blocks);
    table_destroy(store->extensions, store->extension_capacity * sizeof *store->extensions);
    table_destroy(store->dirty.ring, store->dirty.capacity * sizeof *store->dirty.ring);
    bitmap_release(&store->free_blocks.in_use);
    free(store);
}

void store_send_discards(struct block_store *store, bool device_takes_them)
{
    store->discards_trimmed = device_takes_them;
    store->plan.lists_freed = store->discards_freed &= device_takes_them;
}

void store_set_trimming(struct block_store *store, bool is_trimming)
{
    store->plan.lists_freed = is_trimming ? store->discards_trimmed : store->discards_freed;
}

struct plan *store_plan(struct block_store *store)
{
    return &store->plan;
}

static bool grow_records(struct block_store *store, size_t needed)
{
    if (needed > MAX_BLOCKS)
        return fail_run(store->error, "more than %d blocks hold data, which is the limit",
                        MAX_BLOCKS);
    return table_reserve(store->blocks, store->block_capacity, needed, store->error) &&
           (!store->extensions || table_reserve(store->extensions, store->extension_capacity,
                                                store->block_capacity, store->error));
}

bool store_reserve(struct block_store *store, size_t blocks)
{
    struct error *error = store->error;
    size_t needed = store->block_end + blocks;
    store->spare_blocks = 0;
    return plan_reserve(&store->plan, blocks * PLAN_METADATA_OPS + PLAN_SPARE_OPS,
                        blocks * PLAN_DEVICE_OPS + PLAN_SPARE_OPS, error) &&
           address_map_reserve(&store->metadata, blocks, error) &&
           index_reserve(&store->index, INDEX_RECORDS(store->blocks), blocks, error) &&
           bitmap_reserve(&store->free_blocks.in_use, blocks, error) &&
           (needed <= store->block_capacity || grow_records(store, needed));
}

bool store_begin(struct block_store *store, size_t blocks, struct error *error)
{
    store->error = error;
    plan_clear(&store->plan);
    if (blocks < store->spare_blocks) {
        store->spare_blocks -= blocks;
        return true;
    }
    /* The spare blocks may lie far apart, and then each takes a whole line of the map. */
    if (!store_reserve(store, blocks + SPARE_BLOCKS) ||
        !address_map_reserve(&store->metadata, blocks + (size_t)SPARE_BLOCKS * ADDRESS_GROUP,
                             error))
        return false;
    store->spare_blocks = SPARE_BLOCKS;
    return true;
}

uint64_t store_capacity(const struct block_store *store)
{
    return store->free_blocks.capacity;
}

uint64_t store_logical_blocks(const struct block_store *store)
{
    return store->logical_blocks;
}

uint64_t store_physical_blocks(const struct block_store *store)
{
    return store->free_blocks.used - store->free_blocks.set_aside;
}

uint64_t store_free_blocks(const struct block_store *store)
{
    return store->free_blocks.capacity - store->free_blocks.used;
}

uint64_t store_indexed_blocks(const struct block_store *store)
{
    return store->index.count;
}

bool store_is_full(const struct block_store *store)
{
    return store_free_blocks(store) == 0;
}

block_id store_id_end(const struct block_store *store)
{
    return (block_id)store->block_end;
}

size_t store_id_limit(const struct block_store *store)
{
    return store->block_capacity;
}

uint64_t store_location(const struct block_store *store, block_id block)
{
    uint64_t place_high = store->extensions ? store->extensions[block].place_high : 0;
    return (place_high << 32 | store->blocks[block].place_low) + NO_LOCATION;
}

void store_set_location(struct block_store *store, block_id block, uint64_t location)
{
    uint64_t place = location - NO_LOCATION;
    store->blocks[block].place_low = (uint32_t)place;
    if (store->extensions)
        store->extensions[block].place_high = (uint16_t)(place >> 32);
    assert(store_location(store, block) == location);
}

uint32_t store_length(const struct block_store *store, block_id block)
{
    return store->extensions ? store->extensions[block].further_locations + 1U : 1;
}

struct fingerprint store_content(const struct block_store *store, block_id block)
{
    return store->blocks[block].content;
}

void store_overwrite(struct block_store *store, block_id block, struct fingerprint content)
{
    store->blocks[block].content = content;
}

uint32_t store_references(const struct block_store *store, block_id block)
{
    return store->blocks[block].references;
}

uint32_t store_add_references(struct block_store *store, block_id block, int change)
{
    return store->blocks[block].references += (uint32_t)change;
}

void *store_block_state(struct block_store *store, block_id block)
{
    return store->blocks[block].scheme_state;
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

block_id store_block_at(const struct block_store *store, uint64_t address)
{
    return entry_block(address_map_get(&store->metadata, address));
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

void store_add_logical_blocks(struct block_store *store, int64_t change)
{
    store->logical_blocks += (uint64_t)change;
    store->further_logical_blocks += (uint64_t)change;
}
