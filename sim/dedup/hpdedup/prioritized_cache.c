#include "dedup/hpdedup/prioritized_cache.h"

void prioritized_init(struct prioritized_cache *cache, uint64_t capacity, enum policy policy,
                      gsl_rng *random)
{
    cache->capacity = capacity;
    cache->random = random;
    for (uint32_t stream = 0; stream < MAX_STREAMS; stream++) {
        replacement_init(&cache->parts[stream], policy, &cache->table, stream);
        cache->priorities[stream] = 1;
    }
}

void prioritized_release(struct prioritized_cache *cache)
{
    key_table_release(&cache->table);
}

static void update_leaf(struct prioritized_cache *cache, size_t stream)
{
    size_t node = MAX_STREAMS + stream;
    double weight = cache->parts[stream].resident ? cache->priorities[stream] : 0;
    if (cache->tree[node] == weight)
        return;
    for (cache->tree[node] = weight; (node /= 2) > 0;)
        cache->tree[node] = cache->tree[2 * node] + cache->tree[2 * node + 1];
}

void prioritized_rank(struct prioritized_cache *cache, size_t stream, double priority, bool refused)
{
    cache->priorities[stream] = priority;
    cache->refused[stream] = refused;
    update_leaf(cache, stream);
}

size_t prioritized_stream_at(const struct prioritized_cache *cache, double position)
{
    size_t node = 1;
    while (node < MAX_STREAMS) {
        node *= 2;
        /* Rounding must never lead into an empty half. */
        bool right = position >= cache->tree[node] && cache->tree[node + 1] > 0;
        position -= right ? cache->tree[node] : 0;
        node += right;
    }
    return node - MAX_STREAMS;
}

static struct replacement *part_of(struct prioritized_cache *cache, uint32_t id)
{
    return &cache->parts[replacement_number_of(&cache->table, id)];
}

block_id prioritized_find(struct prioritized_cache *cache, uint64_t hash)
{
    uint32_t id = key_find(&cache->table, hash);
    if (!id || !replacement_is_resident(part_of(cache, id), id))
        return NO_BLOCK;
    replacement_use(part_of(cache, id), id);
    return cache->table.links.all[id].note;
}

block_id prioritized_peek(const struct prioritized_cache *cache, uint64_t hash)
{
    uint32_t id = key_find(&cache->table, hash);
    bool is_resident =
        id && replacement_is_resident(&cache->parts[replacement_number_of(&cache->table, id)], id);
    return is_resident ? cache->table.links.all[id].note : NO_BLOCK;
}

int prioritized_put(struct prioritized_cache *cache, size_t stream, uint64_t hash, block_id block,
                    struct error *error)
{
    uint32_t id = key_find(&cache->table, hash);
    if (id)
        cache->table.links.all[id].note = block;
    if ((id && replacement_is_resident(part_of(cache, id), id)) ||
        (cache->refused[stream] && cache->resident >= cache->capacity))
        return 0;
    if (id) {
        replacement_use(part_of(cache, id), id);
    } else if ((id = key_add(&cache->table, hash, error))) {
        replacement_admit(&cache->parts[stream], id);
        cache->table.links.all[id].note = block;
    } else {
        return 0;
    }
    update_leaf(cache, replacement_number_of(&cache->table, id));

    if (++cache->resident > cache->capacity) {
        size_t victim =
            prioritized_stream_at(cache, gsl_rng_uniform(cache->random) * cache->tree[1]);
        replacement_evict(&cache->parts[victim]);
        update_leaf(cache, victim);
        cache->resident--;
    }
    return 1;
}

void prioritized_redirect(struct prioritized_cache *cache, uint64_t hash, block_id block)
{
    uint32_t id = key_find(&cache->table, hash);
    if (id)
        cache->table.links.all[id].note = block;
}
