#include "tables/key_table.h"

#include "base/memory.h"

#include <stdlib.h>

static size_t home(const struct key_table *table, uint64_t key)
{
    return multiply_high((key ^ key >> 32) * UINT64_C(0x9e3779b97f4a7c15), table->capacity);
}

static size_t probe(const struct key_table *table, uint64_t key)
{
    size_t at = home(table, key);
    while (table->slots[at].id != 0 && table->slots[at].key != key)
        at = (at + 1) & (table->capacity - 1);
    return at;
}

void key_table_release(struct key_table *table)
{
    table_destroy(table->slots, table->capacity * sizeof *table->slots);
    links_release(&table->links);
    free(table->keys);
}

static bool grow(struct key_table *table, struct error *error)
{
    struct key_table grown = {.capacity = max_u64(256, 2 * table->capacity)};
    if (grown.capacity > UINT32_MAX)
        return fail_run(error, "a cache has more entries than the limit of 2^30");
    grown.slots = table_create(grown.capacity * sizeof *grown.slots, error);
    if (!grown.slots)
        return false;
    for (size_t at = 0; at < table->capacity; at++)
        if (table->slots[at].id)
            grown.slots[probe(&grown, table->slots[at].key)] = table->slots[at];
    table_destroy(table->slots, table->capacity * sizeof *table->slots);
    table->slots = grown.slots;
    table->capacity = grown.capacity;
    return true;
}

uint32_t key_find(const struct key_table *table, uint64_t key)
{
    return table->count ? table->slots[probe(table, key)].id : 0;
}

uint32_t key_add(struct key_table *table, uint64_t key, struct error *error)
{
    size_t end = (size_t)table->last_id + 2;
    if ((2 * table->count >= table->capacity && !grow(table, error)) ||
        !array_reserve(table->keys, table->key_capacity, end, error) ||
        !links_reserve(&table->links, end, error))
        return 0;
    uint32_t id = table->unused ? table->unused : ++table->last_id;
    if (table->unused)
        table->unused = (uint32_t)table->keys[id];
    table->keys[id] = key;
    table->links.all[id] = (struct link){0};
    table->slots[probe(table, key)] = (struct key_slot){key, id};
    table->count++;
    return id;
}

void key_remove(struct key_table *table, uint32_t id)
{
    size_t mask = table->capacity - 1, hole = probe(table, table->keys[id]);
    for (size_t at = (hole + 1) & mask; table->slots[at].id; at = (at + 1) & mask) {
        if (must_fill_hole(home(table, table->slots[at].key), hole, at, mask)) {
            table->slots[hole] = table->slots[at];
            hole = at;
        }
    }
    table->slots[hole].id = 0;
    table->count--;
    table->keys[id] = table->unused;
    table->unused = id;
}

void key_evict(struct key_table *table, struct chain *chain)
{
    uint32_t id = chain->oldest;
    chain_remove(&table->links, chain, id);
    key_remove(table, id);
    /* Evictions follow one another, so fetch what the next two will need. */
    uint32_t next = chain->oldest, after = table->links.all[next].newer;
    key_prefetch(table, table->keys[next ? next : id]);
    prefetch(&table->keys[after]);
    prefetch(&table->links.all[after]);
}

void key_prefetch(const struct key_table *table, uint64_t key)
{
    if (!table->slots)
        return;
    size_t at = home(table, key);
    prefetch(&table->slots[at]);
    prefetch(&table->slots[(at + 2) & (table->capacity - 1)]); /* a search may cross the line */
}

size_t key_prefetch_all(const struct key_table *table, const uint64_t *keys, size_t count,
                        uint32_t *ids)
{
    size_t present = 0;
    for (size_t at = 0; at < count; at++)
        key_prefetch(table, keys[at]);
    for (size_t at = 0; at < count; at++)
        present += (ids[present] = key_find(table, keys[at])) != 0;
    for (size_t at = 0; at < present; at++)
        prefetch(&table->links.all[ids[at]]);
    return present;
}
