#include "dedup/zfs/zap.h"

#include "base/memory.h"

#include <stdlib.h>

/* This many leaves share an indirect block of the pool's own objects. */
enum { LEAVES_AN_INDIRECT = 1 << ZFS_POINTERS_BITS, DEEPEST = 30 };

void zap_release(struct zap *zap)
{
    free(zap->directory);
    free(zap->leaves);
    free(zap->dirty);
}

static size_t slot_of(const struct zap *zap, uint64_t key)
{
    return key >> 1 >> (63 - zap->depth);
}

static uint64_t number_of(const struct zap *zap, uint32_t leaf)
{
    return (uint64_t)leaf * TABLE_PARTS + zap->part;
}

void zap_look_up(struct zap *zap, uint64_t key, bool is_urgent)
{
    if (zap->leaf_count == 0)
        return;
    struct scheme *scheme = zap->pool->scheme;
    uint32_t leaf = zap->directory[slot_of(zap, key)];
    bool is_hit = zap->leaves[leaf].is_dirty ||
                  pool_fetch(zap->pool, CAUSE_TABLE, number_of(zap, leaf),
                             zfs_leaf_sectors(zap->leaves[leaf].entries), is_urgent);
    scheme->counters[is_hit ? LEAF_HITS : LEAF_MISSES]++;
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

void zap_update(struct zap *zap, uint64_t key, int added)
{
    if (zap->leaf_count == 0 && !add_leaf(zap, (struct zap_leaf){0}))
        return;
    zap_look_up(zap, key, true);
    uint32_t leaf = zap->directory[slot_of(zap, key)];
    make_dirty(zap, leaf);
    zap->entries += (uint64_t)added;
    zap->most_entries = max_u64(zap->most_entries, zap->entries);
    zap->leaves[leaf].entries = (uint16_t)max_i64(0, zap->leaves[leaf].entries + added);
    if (zap->leaves[leaf].entries >
            zfs_leaf_capacity((enum zfs_table_kind)zap->pool->options.table) &&
        zap->leaves[leaf].depth < DEEPEST)
        split(zap, leaf, key);
}

void zap_sync(struct zap *zap)
{
    struct pool *pool = zap->pool;
    if (zap->dirty_count == 0)
        return;
    uint64_t sectors = 1; /* This is the header. */
    pool->dirty_leaves -= (int64_t)zap->dirty_count;
    pool_share_arc(pool);
    for (size_t at = 0; at < zap->dirty_count; at++) {
        struct zap_leaf *leaf = &zap->leaves[zap->dirty[at]];
        leaf->is_dirty = false;
        sectors += zfs_leaf_sectors(leaf->entries);
        pool_cache(pool, CAUSE_TABLE, number_of(zap, zap->dirty[at]),
                   zfs_leaf_sectors(leaf->entries));
    }
    size_t indirects = (zap->leaf_count + LEAVES_AN_INDIRECT - 1) / LEAVES_AN_INDIRECT;
    sectors += min_u64(indirects, zap->dirty_count) *
               zfs_indirect_sectors((uint32_t)(zap->leaf_count / indirects));
    pool_owe(pool, CAUSE_TABLE, sectors * ZFS_TABLE_COPIES,
             (1 + zap->dirty_count + min_u64(indirects, zap->dirty_count)) * ZFS_TABLE_COPIES);
    zap->dirty_count = 0;
    /* An empty part is destroyed. */
    if (zap->entries == 0)
        zap->leaf_count = zap->most_entries = zap->depth = 0;
}
