#include "dedup/zfs/tree.h"

#include "base/memory.h"

#include <stdlib.h>

void tree_release(struct tree *tree)
{
    key_table_release(&tree->keys);
    free(tree->blocks);
    free(tree->dirty);
}

void tree_add_file(struct tree *tree, const struct data_note *file)
{
    uint64_t volume = file->address >> ADDRESS_BLOCK_BITS;
    tree->folders[volume / 64] |= UINT64_C(1) << volume % 64;
    tree->file_bytes +=
        zfs_file_overhead_bytes(file->bytes, (uint64_t)tree->pool->options.record_size);
}

static uint64_t key_of(const struct tree *tree, const struct record_place *place, unsigned level)
{
    unsigned record_bits = (unsigned)__builtin_ctz(tree->pool->record_blocks);
    return place->address >> (record_bits + level * ZFS_POINTERS_BITS) << 2 | level;
}

/* Returns 0 on an error. */
static uint32_t block_with(struct tree *tree, uint64_t key)
{
    struct error *error = tree->pool->scheme->error;
    uint32_t id = key_find(&tree->keys, key);
    if (!id) {
        if (!array_reserve(tree->blocks, tree->capacity, tree->keys.count + 2, error) ||
            !array_reserve(tree->dirty, tree->dirty_capacity, tree->keys.count + 1, error) ||
            !(id = key_add(&tree->keys, key, error)))
            return 0;
        bool is_full = tree->pool->existing.fills_volume;
        tree->blocks[id] = (struct indirect){.pointers = is_full ? 1 << ZFS_POINTERS_BITS : 0,
                                             .is_written = is_full};
    }
    return id;
}

bool tree_fetch(struct tree *tree, const struct record_place *place)
{
    uint32_t id = key_find(&tree->keys, key_of(tree, place, 1));
    if (!id && tree->pool->existing.fills_volume &&
        !(id = block_with(tree, key_of(tree, place, 1))))
        return true;
    return !id || !tree->blocks[id].is_written || tree->blocks[id].is_dirty ||
           tree->blocks[id].dirty_txg > tree->synced_txg ||
           pool_fetch(tree->pool, CAUSE_INDIRECT, id,
                      zfs_indirect_sectors(tree->blocks[id].pointers), false);
}

int64_t tree_make_dirty(struct tree *tree, const struct record_place *place, uint32_t txg)
{
    int64_t bytes = 0;
    for (uint32_t level = 1, id;
         level <= 2 && (id = block_with(tree, key_of(tree, place, level))) &&
         tree->blocks[id].dirty_txg != txg;
         level++) {
        tree->blocks[id].dirty_txg = txg;
        bytes += ZFS_INDIRECT_BYTES;
    }
    return bytes;
}

/* Returns 0 on an error. */
static uint32_t dirty_block(struct tree *tree, uint64_t key)
{
    uint32_t id = block_with(tree, key);
    if (!id)
        return 0;
    if (!tree->blocks[id].is_dirty)
        tree->dirty[tree->dirty_count++] = id;
    tree->blocks[id].is_dirty = true;
    return id;
}

static uint32_t sectors_of(const struct indirect *block)
{
    return block->pointers > 0 ? zfs_indirect_sectors(block->pointers) : 0;
}

void tree_point(struct tree *tree, struct zfs_record *record, block_id block)
{
    size_t dirty_before = tree->dirty_count;
    uint32_t id = dirty_block(tree, key_of(tree, &record->place, 1));
    if (!id)
        return;
    uint32_t parent =
        tree->dirty_count > dirty_before ? dirty_block(tree, key_of(tree, &record->place, 2)) : 0;
    struct indirect *indirect = &tree->blocks[id];
    if (parent && !indirect->is_written)
        tree->blocks[parent].pointers++;
    indirect->is_written = true;

    /* A pointer that repeats one in the same block compresses to nearly nothing. */
    struct zfs_block *state = block != NO_BLOCK ? zfs_block_of(tree->pool, block) : NULL;
    bool counts = state && !tree->pool->existing.fills_volume &&
                  (state->latest_indirect != id || record->counts_in_tree);
    uint64_t volume = record->place.address >> ADDRESS_BLOCK_BITS;
    uint64_t has_own_tree = !(tree->folders[volume / 64] >> volume % 64 & 1);
    tree->sectors -= has_own_tree * sectors_of(indirect);
    indirect->pointers = (uint16_t)(indirect->pointers + counts - record->counts_in_tree);
    tree->sectors += has_own_tree * sectors_of(indirect);
    record->counts_in_tree = counts;
    if (state)
        state->latest_indirect = id;
}

void tree_sync(struct tree *tree, uint32_t txg)
{
    for (size_t at = 0; at < tree->dirty_count; at++) {
        struct indirect *block = &tree->blocks[tree->dirty[at]];
        block->is_dirty = false;
        pool_owe(tree->pool, CAUSE_INDIRECT, (uint64_t)ZFS_TREE_COPIES * sectors_of(block),
                 ZFS_TREE_COPIES);
        pool_cache(tree->pool, CAUSE_INDIRECT, tree->dirty[at],
                   zfs_indirect_sectors(block->pointers));
    }
    tree->dirty_count = 0;
    tree->synced_txg = txg;
}
