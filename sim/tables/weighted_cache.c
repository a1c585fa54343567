#include "tables/weighted_cache.h"

void weighted_cache_init(struct weighted_cache *cache, uint64_t capacity_bytes)
{
    *cache = (struct weighted_cache){.capacity_bytes = capacity_bytes};
    for (uint32_t side = 0; side < CACHE_SIDES; side++) {
        cache->resident[side].chain.tag = 1 + side;
        cache->ghosts[side].chain.tag = 1 + CACHE_SIDES + side;
    }
}

void weighted_cache_release(struct weighted_cache *cache)
{
    key_table_release(&cache->keys);
}

static bool is_resident(const struct weighted_cache *cache, uint32_t id)
{
    return id && cache->keys.links.all[id].tag <= CACHE_SIDES;
}

static enum cache_side side_of(const struct weighted_cache *cache, uint32_t id)
{
    return (cache->keys.links.all[id].tag - 1) % CACHE_SIDES;
}

static void take_out(struct weighted_cache *cache, uint32_t id)
{
    struct weighted_list *list =
        &(is_resident(cache, id) ? cache->resident : cache->ghosts)[side_of(cache, id)];
    list->bytes -= cache->keys.links.all[id].note;
    chain_remove(&cache->keys.links, &list->chain, id);
}

static void put_in(struct weighted_cache *cache, struct weighted_list *list, uint32_t id)
{
    list->bytes += cache->keys.links.all[id].note;
    chain_add_newest(&cache->keys.links, &list->chain, id);
}

static void forget(struct weighted_cache *cache, uint32_t id)
{
    take_out(cache, id);
    key_remove(&cache->keys, id);
}

/* Evicts until `bytes` more would fit. */
static void make_room(struct weighted_cache *cache, uint64_t bytes)
{
    struct weighted_list *resident = cache->resident, *ghosts = cache->ghosts;
    while (weighted_cache_bytes(cache) > 0 &&
           weighted_cache_bytes(cache) + bytes > cache->capacity_bytes) {
        enum cache_side side =
            resident[FREQUENT].bytes == 0 || resident[RECENT].bytes > cache->recent_target_bytes
                ? RECENT
                : FREQUENT;
        uint32_t victim = resident[side].chain.oldest;
        take_out(cache, victim);
        put_in(cache, &ghosts[side], victim);
    }
    while (ghosts[RECENT].bytes > 0 &&
           resident[RECENT].bytes + ghosts[RECENT].bytes + bytes > cache->capacity_bytes)
        forget(cache, ghosts[RECENT].chain.oldest);
    while (ghosts[FREQUENT].bytes > 0 &&
           ghosts[RECENT].bytes + ghosts[FREQUENT].bytes > cache->capacity_bytes)
        forget(cache, ghosts[FREQUENT].chain.oldest);
}

static void learn_from_ghost(struct weighted_cache *cache, enum cache_side side, uint64_t bytes)
{
    uint64_t step = bytes * max_u64(1, cache->ghosts[!side].bytes / cache->ghosts[side].bytes);
    uint64_t *target = &cache->recent_target_bytes;
    *target = side == RECENT ? min_u64(*target + step, cache->capacity_bytes)
                             : *target - min_u64(step, *target);
}

bool weighted_cache_use(struct weighted_cache *cache, uint64_t key, uint32_t bytes,
                        struct error *error)
{
    assert(bytes > 0);
    uint32_t id = key_find(&cache->keys, key);
    bool is_known = id != 0, is_hit = is_resident(cache, id);
    if (is_known && !is_hit)
        learn_from_ghost(cache, side_of(cache, id), bytes);
    if (is_known)
        take_out(cache, id);
    else if (!(id = key_add(&cache->keys, key, error)))
        return false;
    if (bytes > cache->capacity_bytes) {
        key_remove(&cache->keys, id);
        return is_hit;
    }
    if (!is_hit || bytes > cache->keys.links.all[id].note)
        make_room(cache, bytes);
    cache->keys.links.all[id].note = bytes;
    put_in(cache, &cache->resident[is_known ? FREQUENT : RECENT], id);
    return is_hit;
}

bool weighted_cache_has(const struct weighted_cache *cache, uint64_t key)
{
    return is_resident(cache, key_find(&cache->keys, key));
}

void weighted_cache_drop(struct weighted_cache *cache, uint64_t key)
{
    uint32_t id = key_find(&cache->keys, key);
    if (id)
        forget(cache, id);
}

void weighted_cache_resize(struct weighted_cache *cache, uint64_t capacity_bytes)
{
    cache->capacity_bytes = capacity_bytes;
    cache->recent_target_bytes = min_u64(cache->recent_target_bytes, capacity_bytes);
    make_room(cache, 0);
}
