#include "study/sizing/large_blocks.h"

#include "base/memory.h"

#include <stdlib.h>

enum { RECENT_REGIONS = 4096 };

/* The hash of a group is the sum of these, so its blocks may come in any order. */
static uint64_t part_of_group(uint64_t hash, uint64_t address, int size)
{
    return hash ? scramble(hash + address % (UINT64_C(1) << size)) : 0;
}

/* Returns how many blocks this address needs its group to take. */
static uint64_t space_for(const struct content_map *file_ends, uint64_t address, int size)
{
    const struct fingerprint *end = content_map_get(file_ends, address / REGION_BLOCKS);
    uint64_t length = UINT64_C(1) << size;
    return end && end->low >> size == address >> size ? max_u64(end->low, address) % length + 1
                                                      : length;
}

static bool count_distinct(const struct content_map *groups, struct block_counts *counts,
                           struct error *error)
{
    struct content_map seen = {0};
    for (size_t at = 0; !error->kind && at < groups->capacity; at++)
        if (groups->slots[at].key)
            content_map_put(&seen, groups->slots[at].content.high >> 1, groups->slots[at].content,
                            error);
    for (const struct content_slot *slot = seen.slots; slot && slot < seen.slots + seen.capacity;
         slot++)
        if (slot->key) {
            counts->stored.folds[fold_of(slot->key)]++;
            counts->space.folds[fold_of(slot->key)] += (double)slot->content.low;
        }
    content_map_release(&seen);
    return !error->kind;
}

bool count_large_blocks(const struct copies *copies, const struct content_map *file_ends,
                        struct block_counts *counts, struct error *error)
{
    const struct key_table *writes = &copies->writes;
    for (int size = 1; !error->kind && size < BLOCK_SIZES; size++) {
        struct content_map groups = {0};
        for (uint32_t write = 1; !error->kind && write <= writes->last_id; write++) {
            uint32_t name = writes->links.all[write].tag;
            uint64_t address = writes->keys[write];
            if (write + PREFETCH_GROUP <= writes->last_id) {
                content_map_prefetch(&groups, writes->keys[write + PREFETCH_GROUP] >> size);
                prefetch(&copies->names.keys[writes->links.all[write + PREFETCH_GROUP].tag]);
            }
            if (!name)
                continue;
            const struct fingerprint *rest = content_map_get(&groups, address >> size);
            uint64_t hash =
                part_of_group(copies->names.keys[name], address, size) + (rest ? rest->high : 0);
            uint64_t space = max_u64(space_for(file_ends, address, size), rest ? rest->low : 0);
            content_map_put(&groups, address >> size, (struct fingerprint){hash, space}, error);
        }
        counts[size].mapped.folds[0] = (double)groups.count;
        count_distinct(&groups, &counts[size], error);
        content_map_release(&groups);
    }
    return !error->kind;
}

void sampled_blocks_release(struct sampled_blocks *blocks)
{
    free(blocks->regions);
    for (int size = 1; size < BLOCK_SIZES; size++) {
        content_map_release(&blocks->by_content[size]);
        content_map_release(&blocks->by_address[size]);
    }
}

static void put_or_remove(struct content_map *map, uint64_t group, struct fingerprint state,
                          bool is_kept, struct error *error)
{
    if (is_kept)
        content_map_put(map, group, state, error);
    else if (content_map_get(map, group))
        content_map_take(map, group);
}

static void settle(struct sampled_blocks *blocks, struct region *region, sample_bound bound,
                   struct error *error)
{
    for (int size = 1; size < BLOCK_SIZES; size++) {
        uint32_t length = 1U << size, all = UINT32_MAX >> (REGION_BLOCKS - length);
        for (uint32_t left = region->written; left;) {
            uint32_t first = (uint32_t)__builtin_ctz(left) / length * length;
            uint64_t group = (region->number * REGION_BLOCKS + first) >> size;
            bool is_known = (left >> first & all) == all;
            uint32_t filled = REGION_BLOCKS - region->padding;
            struct fingerprint state = {.low = filled > first ? min_u64(length, filled - first)
                                                              : length};
            for (uint32_t at = first; is_known && at < first + length; at++)
                state.high += part_of_group(region->hashes[at], at, size);
            put_or_remove(&blocks->by_content[size], group, state,
                          state.high && sample_takes(bound, state.high), error);
            if (sample_takes(bound, group))
                put_or_remove(&blocks->by_address[size], group, state, state.high || !is_known,
                              error);
            left &= ~(all << first);
        }
    }
    region->written = region->padding = 0;
}

static struct region *region_of(const struct sampled_blocks *blocks, uint64_t address)
{
    return &blocks->regions[scramble(address / REGION_BLOCKS) % RECENT_REGIONS];
}

bool sampled_blocks_write(struct sampled_blocks *blocks, uint64_t address, uint64_t hash,
                          sample_bound bound, struct error *error)
{
    if (!blocks->regions &&
        !(blocks->regions = memory_alloc(RECENT_REGIONS, sizeof *blocks->regions, error)))
        return false;
    struct region *region = region_of(blocks, address);
    if (region->number != address / REGION_BLOCKS)
        settle(blocks, region, bound, error);
    region->number = address / REGION_BLOCKS;
    region->hashes[address % REGION_BLOCKS] = hash;
    region->written |= 1U << address % REGION_BLOCKS;
    return !error->kind;
}

void sampled_blocks_end_file(struct sampled_blocks *blocks, uint64_t address)
{
    struct region *region = region_of(blocks, address);
    region->padding = REGION_BLOCKS - 1 - address % REGION_BLOCKS;
    for (uint32_t at = REGION_BLOCKS - region->padding; at < REGION_BLOCKS; at++) {
        region->hashes[at] = 0;
        region->written |= 1U << at;
    }
}

size_t sampled_blocks_size(const struct sampled_blocks *blocks)
{
    size_t count = 0;
    for (int size = 1; size < BLOCK_SIZES; size++)
        count += blocks->by_content[size].count + blocks->by_address[size].count;
    return count;
}

bool sampled_blocks_narrow(struct sampled_blocks *blocks, sample_bound bound, struct error *error)
{
    for (int size = 1; size < BLOCK_SIZES; size++) {
        sample_narrow(&blocks->by_content[size], BY_CONTENT, bound, error);
        sample_narrow(&blocks->by_address[size], BY_KEY, bound, error);
    }
    return !error->kind;
}

bool sampled_blocks_count(struct sampled_blocks *blocks, sample_bound bound,
                          struct block_counts *counts, struct error *error)
{
    for (size_t at = 0; blocks->regions && at < RECENT_REGIONS; at++)
        settle(blocks, &blocks->regions[at], bound, error);
    for (int size = 1; size < BLOCK_SIZES; size++) {
        const struct content_map *groups = &blocks->by_address[size];
        for (size_t at = 0; at < groups->capacity; at++) {
            const struct content_slot *slot = &groups->slots[at];
            counts[size].mapped.folds[fold_of(slot->key - 1)] += slot->key != 0;
            if (slot->key && !slot->content.high) {
                counts[size].stored.folds[fold_of(slot->key - 1)]++;
                counts[size].space.folds[fold_of(slot->key - 1)] += (double)slot->content.low;
            }
        }
        count_distinct(&blocks->by_content[size], &counts[size], error);
    }
    return !error->kind;
}
