#include "dedup/vdo/block_map.h"

/* The roots, which are above these levels, exist from the start. */
enum { TREES = 60, LEVELS = 4 };
enum { SLAB_JOURNAL_BLOCK_ENTRIES = 1353 };

/* The target's era length is in blocks of its first journal format. That had 311 entries in a
 * block and two for each change. */
static uint64_t era_in_journal_blocks(int64_t era_length)
{
    return (uint64_t)divide_up(era_length * 311, INT64_C(2) * JOURNAL_BLOCK_ENTRIES);
}

void block_map_init(struct block_map *map, const struct vdo_options *options)
{
    map->cache_pages = (uint64_t)options->block_map_cache_size / VDO_BLOCK;
    map->era_length = era_in_journal_blocks(options->block_map_era_length);
    map->cached.tag = map->dirty.tag = 1;
}

void block_map_release(struct block_map *map)
{
    key_table_release(&map->pages);
    links_release(&map->dirty_links);
}

static uint32_t journal_block(const struct block_map *map)
{
    return (uint32_t)(map->journal.entries / JOURNAL_BLOCK_ENTRIES);
}

static void save(struct block_map *map, uint32_t id, const struct accounts *accounts)
{
    chain_remove(&map->dirty_links, &map->dirty, id);
    accounts->counters[PAGES_SAVED]++;
    account_io(accounts, CAUSE_BLOCK_MAP, WRITE, id, 1);
}

static void add_entry(struct block_map *map, unsigned counts, const struct accounts *accounts)
{
    accounts->counters[JOURNAL_ENTRIES]++;
    map->journal.entries++;
    map->slab_entries += counts;
    if (map->slab_entries % SLAB_JOURNAL_BLOCK_ENTRIES < counts)
        account_io(accounts, CAUSE_SLAB_JOURNAL, WRITE,
                   map->slab_entries / SLAB_JOURNAL_BLOCK_ENTRIES, 1);
}

/* Allocates the leaf, and the pages above it that are missing. Returns its id, or 0 on an error. */
static uint32_t allocate(struct block_map *map, uint64_t leaf, const struct accounts *accounts)
{
    uint64_t place = leaf / TREES;
    for (uint64_t level = 0; level < LEVELS; level++, place /= BLOCK_MAP_PAGE_ENTRIES) {
        uint64_t key = (place * TREES + leaf % TREES) * LEVELS + level;
        if (key_find(&map->pages, key))
            break;
        if (!key_add(&map->pages, key, accounts->error) ||
            !links_reserve(&map->dirty_links, map->pages.last_id + (size_t)1, accounts->error))
            return 0;
        if (map->is_allocated)
            return key_find(&map->pages, key);
        add_entry(map, 1, accounts);
        journal_commit_alone(&map->journal, accounts);
    }
    uint32_t id = key_find(&map->pages, leaf * LEVELS);
    map->pages.links.all[id].note = (uint32_t)map->journal.plans + 1;
    return id;
}

static void load(struct block_map *map, uint32_t id, const struct accounts *accounts)
{
    uint32_t victim = map->cached.oldest;
    if (map->cached.count == map->cache_pages) {
        chain_remove(&map->pages.links, &map->cached, victim);
        if (chain_has(&map->dirty_links, &map->dirty, victim))
            save(map, victim, accounts);
    }
    chain_add_newest(&map->pages.links, &map->cached, id);
    accounts->counters[PAGES_LOADED]++;
    account_io(accounts, CAUSE_BLOCK_MAP, READ, id, 1);
}

/* Brings the address's leaf into the cache. Returns its id, or 0 if it has none. */
static uint32_t visit(struct block_map *map, uint64_t address, bool allocates,
                      const struct accounts *accounts)
{
    uint64_t leaf = address / BLOCK_MAP_PAGE_ENTRIES;
    if (map->last_id && leaf == map->last_leaf)
        return map->last_id;
    uint32_t id = key_find(&map->pages, leaf * LEVELS);
    if (!id && (!(allocates || map->is_allocated) || !(id = allocate(map, leaf, accounts))))
        return 0;
    if (chain_has(&map->pages.links, &map->cached, id))
        chain_move(&map->pages.links, &map->cached, &map->cached, id);
    else
        load(map, id, accounts);
    map->last_leaf = leaf;
    return map->last_id = id;
}

bool block_map_has_leaf(const struct block_map *map, uint64_t address)
{
    return map->is_allocated ||
           key_find(&map->pages, address / BLOCK_MAP_PAGE_ENTRIES * LEVELS) != 0;
}

void block_map_read(struct block_map *map, uint64_t address, const struct accounts *accounts)
{
    uint64_t loaded = accounts->counters[PAGES_LOADED];
    visit(map, address, false, accounts);
    if (accounts->counters[PAGES_LOADED] > loaded)
        plan_next_stage(accounts->plan);
}

void block_map_change(struct block_map *map, uint64_t address, unsigned counts,
                      const struct accounts *accounts)
{
    uint32_t id = visit(map, address, true, accounts);
    if (id)
        journal_await_plan(&map->journal, map->pages.links.all[id].note, accounts);
    if (id && !chain_has(&map->dirty_links, &map->dirty, id)) {
        chain_add_newest(&map->dirty_links, &map->dirty, id);
        map->dirty_links.all[id].note = journal_block(map);
    }
    add_entry(map, counts, accounts);
    uint32_t oldest = map->dirty.oldest;
    if (oldest && journal_block(map) - map->dirty_links.all[oldest].note > map->era_length)
        save(map, oldest, accounts);
}
