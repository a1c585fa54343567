#include "tables/content_map.h"

#include "base/memory.h"

/* A run of addresses stays within a few kilobytes, with gaps that keep searches short. */
static size_t home(const struct content_map *map, uint64_t key)
{
    enum { RUN = 32, STRIDE = 3 };
    size_t start = multiply_high(key / RUN * UINT64_C(0x9e3779b97f4a7c15), map->capacity);
    return (start + key % RUN * STRIDE) & (map->capacity - 1);
}

static size_t probe(const struct content_map *map, uint64_t key)
{
    size_t at = home(map, key);
    while (map->slots[at].key != key && map->slots[at].key != 0)
        at = (at + 1) & (map->capacity - 1);
    return at;
}

static bool grow(struct content_map *map, struct error *error)
{
    struct content_map grown = {.capacity = max_u64(256, 2 * map->capacity), .count = map->count};
    grown.slots = table_create(grown.capacity * sizeof *grown.slots, error);
    if (!grown.slots)
        return false;
    for (size_t at = 0; at < map->capacity; at++)
        if (map->slots[at].key)
            grown.slots[probe(&grown, map->slots[at].key)] = map->slots[at];
    content_map_release(map);
    *map = grown;
    return true;
}

void content_map_release(struct content_map *map)
{
    table_destroy(map->slots, map->capacity * sizeof *map->slots);
    *map = (struct content_map){0};
}

bool content_map_put(struct content_map *map, uint64_t address, struct fingerprint content,
                     struct error *error)
{
    if (2 * map->count >= map->capacity && !grow(map, error))
        return false;
    struct content_slot *slot = &map->slots[probe(map, address + 1)];
    map->count += slot->key == 0;
    *slot = (struct content_slot){address + 1, content};
    return true;
}

const struct fingerprint *content_map_get(const struct content_map *map, uint64_t address)
{
    if (map->count == 0)
        return NULL;
    const struct content_slot *slot = &map->slots[probe(map, address + 1)];
    return slot->key ? &slot->content : NULL;
}

struct fingerprint content_map_take(struct content_map *map, uint64_t address)
{
    size_t mask = map->capacity - 1, hole = probe(map, address + 1);
    struct fingerprint content = map->slots[hole].content;
    for (size_t at = (hole + 1) & mask; map->slots[at].key; at = (at + 1) & mask) {
        if (must_fill_hole(home(map, map->slots[at].key), hole, at, mask)) {
            map->slots[hole] = map->slots[at];
            hole = at;
        }
    }
    map->slots[hole].key = 0;
    map->count--;
    return content;
}

void content_map_prefetch(const struct content_map *map, uint64_t address)
{
    if (!map->slots)
        return;
    const char *slot = (const char *)&map->slots[home(map, address + 1)];
    prefetch(slot);
    prefetch(slot + 64); /* a search or a removal often goes on to the next slots */
}
