#include "dedup/zfs/zap.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* This many leaves share an indirect block of the pool's own objects. */
enum { LEAVES_AN_INDIRECT = 1 << ZFS_POINTERS_BITS, DEEPEST = 30 };

static void divide_evenly(struct zap *zap)
{
    struct zfs_leaves leaves =
        zfs_expected_leaves((double)zap->entries, (enum zfs_table_kind)zap->pool->options.table);
    zap->pool->existing_table_bytes -= (double)(zap->even.count * zap->even.sectors * ZFS_SECTOR);
    zap->even.sectors = (uint32_t)round(leaves.sectors / leaves.count);
    zap->even.count = (uint64_t)ceil(leaves.sectors / zap->even.sectors);
    zap->even.entries = zap->entries;
    zap->pool->existing_table_bytes += (double)(zap->even.count * zap->even.sectors * ZFS_SECTOR);
}

void zap_init(struct zap *zap, struct pool *pool, enum table_part part)
{
    *zap = (struct zap){pool, .part = part};
    zap->entries = zap->most_entries = (uint64_t)pool->options.existing_entries[part];
    if (zap->entries > 0)
        divide_evenly(zap);
}

void zap_release(struct zap *zap)
{
    key_table_release(&zap->even.dirty);
    free(zap->directory);
    free(zap->leaves);
    free(zap->dirty);
}

static size_t slot_of(const struct zap *zap, uint64_t key)
{
    return key >> 1 >> (63 - zap->depth);
}

static uint64_t number_of(const struct zap *zap, uint64_t leaf)
{
    return leaf * TABLE_PARTS + zap->part;
}

static bool was_kept(const struct zap *zap, uint64_t leaf)
{
    return (double)leaf < zap->pool->kept_table_share * (double)zap->even.count;
}

/* Returns whether the key's leaf was in memory. */
static bool fetch_leaf(struct zap *zap, uint64_t key, bool is_urgent)
{
    if (zap->even.count > 0) {
        uint64_t leaf = multiply_high(key, zap->even.count);
        return was_kept(zap, leaf) || key_find(&zap->even.dirty, leaf) ||
               pool_fetch(zap->pool, CAUSE_TABLE, number_of(zap, leaf), zap->even.sectors,
                          is_urgent);
    }
    uint32_t leaf = zap->directory[slot_of(zap, key)];
    return zap->leaves[leaf].is_dirty ||
           pool_fetch(zap->pool, CAUSE_TABLE, number_of(zap, leaf),
                      zfs_leaf_sectors(zap->leaves[leaf].entries), is_urgent);
}

void zap_look_up(struct zap *zap, uint64_t key, bool is_urgent)
{
    if (zap->leaf_count == 0 && zap->even.count == 0)
        return;
    struct scheme *scheme = zap->pool->scheme;
    scheme->counters[fetch_leaf(zap, key, is_urgent) ? LEAF_HITS : LEAF_MISSES]++;
    scheme->plan->further_ns += zap->pool->options.entry_ns;
}

static void make_dirty(struct zap *zap, uint32_t leaf)
{
    if (zap->leaves[leaf].is_dirty)
        return;
    zap->leaves[leaf].is_dirty = true;
    zap->dirty[zap->dirty_count++] = leaf;
    zap->pool->dirty_leaves++;
}

static bool add_leaf(struct zap *zap, struct zap_leaf leaf)
{
    struct error *error = zap->pool->scheme->error;
    if (!array_reserve(zap->leaves, zap->leaf_capacity, zap->leaf_count + 1, error) ||
        !array_reserve(zap->dirty, zap->dirty_capacity, zap->leaf_count + 1, error) ||
        !array_reserve(zap->directory, zap->directory_capacity, (size_t)1 << leaf.depth, error))
        return false;
    if (zap->leaf_count == 0)
        zap->directory[0] = 0;
    if (leaf.depth > zap->depth)
        for (size_t slot = (size_t)1 << ++zap->depth; slot-- > 0;)
            zap->directory[slot] = zap->directory[slot / 2];
    zap->leaves[zap->leaf_count] = leaf;
    make_dirty(zap, (uint32_t)zap->leaf_count++);
    return true;
}

/* Each entry goes to the new leaf by the toss of a coin. */
static void split(struct zap *zap, uint32_t leaf, uint64_t key)
{
    uint16_t moved = 0;
    for (uint32_t at = 0; at < zap->leaves[leaf].entries; at++)
        moved += (uint16_t)(scramble(key + at) & 1);
    uint8_t depth = (uint8_t)(zap->leaves[leaf].depth + 1);
    if (!add_leaf(zap, (struct zap_leaf){moved, .depth = depth}))
        return;
    zap->leaves[leaf].entries -= moved;
    zap->leaves[leaf].depth = depth;
    size_t half = (size_t)1 << (zap->depth - depth);
    for (size_t slot = (slot_of(zap, key) | half) & ~(half - 1), end = slot + half; slot < end;
         slot++)
        zap->directory[slot] = (uint32_t)zap->leaf_count - 1;
}

static void update_leaf(struct zap *zap, uint64_t key, int added)
{
    uint32_t leaf = zap->directory[slot_of(zap, key)];
    make_dirty(zap, leaf);
    zap->leaves[leaf].entries = (uint16_t)max_i64(0, zap->leaves[leaf].entries + added);
    if (zap->leaves[leaf].entries >
            zfs_leaf_capacity((enum zfs_table_kind)zap->pool->options.table) &&
        zap->leaves[leaf].depth < DEEPEST)
        split(zap, leaf, key);
}

void zap_update(struct zap *zap, uint64_t key, int added)
{
    if (zap->even.count == 0 && zap->leaf_count == 0 && !add_leaf(zap, (struct zap_leaf){0}))
        return;
    zap_look_up(zap, key, true);
    zap->entries = (uint64_t)max_i64(0, (int64_t)zap->entries + added);
    zap->most_entries = max_u64(zap->most_entries, zap->entries);
    uint64_t even_leaf = multiply_high(key, zap->even.count);
    if (zap->even.count == 0)
        update_leaf(zap, key, added);
    else if (!key_find(&zap->even.dirty, even_leaf) &&
             key_add(&zap->even.dirty, even_leaf, zap->pool->scheme->error))
        zap->pool->dirty_leaves++;
}

/* Each of these makes the dirty leaves clean, and returns their sectors. */

static uint64_t clean_leaves(struct zap *zap)
{
    uint64_t sectors = 0;
    for (size_t at = 0; at < zap->dirty_count; at++) {
        struct zap_leaf *leaf = &zap->leaves[zap->dirty[at]];
        leaf->is_dirty = false;
        sectors += zfs_leaf_sectors(leaf->entries);
        pool_cache(zap->pool, CAUSE_TABLE, number_of(zap, zap->dirty[at]),
                   zfs_leaf_sectors(leaf->entries));
    }
    zap->dirty_count = 0;
    /* An empty part is destroyed. */
    if (zap->entries == 0)
        zap->leaf_count = zap->most_entries = zap->depth = 0;
    return sectors;
}

static uint64_t clean_even_leaves(struct zap *zap)
{
    struct key_table *dirty = &zap->even.dirty;
    uint64_t sectors = dirty->count * zap->even.sectors;
    for (uint32_t id = 1; id <= dirty->count; id++)
        if (!was_kept(zap, dirty->keys[id]))
            pool_cache(zap->pool, CAUSE_TABLE, number_of(zap, dirty->keys[id]), zap->even.sectors);
    key_table_release(dirty);
    *dirty = (struct key_table){0};
    if (zap->entries > zap->even.entries + zap->even.entries / 4)
        divide_evenly(zap);
    return sectors;
}

void zap_sync(struct zap *zap)
{
    struct pool *pool = zap->pool;
    size_t dirty = zap->dirty_count + zap->even.dirty.count,
           leaves = zap->leaf_count + zap->even.count;
    if (dirty == 0)
        return;
    pool->dirty_leaves -= (int64_t)dirty;
    pool_share_arc(pool);
    size_t indirects = (leaves + LEAVES_AN_INDIRECT - 1) / LEAVES_AN_INDIRECT,
           dirty_indirects = min_u64(indirects, dirty);
    uint64_t leaf_sectors = zap->even.count > 0 ? clean_even_leaves(zap) : clean_leaves(zap);
    uint64_t sectors = 1 /* The header. */ + leaf_sectors +
                       dirty_indirects * zfs_indirect_sectors((uint32_t)(leaves / indirects));
    /* The leaves of each copy are allocated side by side, so their writes are joined. */
    pool_owe(pool, CAUSE_TABLE, sectors * ZFS_TABLE_COPIES,
             (1 + round_up(leaf_sectors, JOINED_SECTORS) / JOINED_SECTORS + dirty_indirects) *
                 ZFS_TABLE_COPIES);
}
