#include "tables/replacement.h"

#include <math.h>

enum { T1, T2, B1, B2 };

const char *const policy_names[] = {"lru", "lfu", "arc", NULL};

void replacement_init(struct replacement *cache, enum policy policy, struct key_table *table,
                      uint32_t number)
{
    *cache = (struct replacement){.policy = policy, .table = table};
    for (uint32_t at = 0; at < POLICY_CHAINS; at++)
        cache->chains[at].tag = 1 + number * POLICY_CHAINS + at;
}

static size_t chain_of(const struct replacement *cache, uint32_t id)
{
    return (cache->table->links.all[id].tag - 1) % POLICY_CHAINS;
}

bool replacement_is_resident(const struct replacement *cache, uint32_t id)
{
    return cache->policy != POLICY_ARC || chain_of(cache, id) <= T2;
}

void replacement_admit(struct replacement *cache, uint32_t id)
{
    chain_add_newest(&cache->table->links, &cache->chains[0], id);
    cache->resident++;
}

/* Megiddo and Modha's rule: a ghost hit grows the side that lost it. */
static void learn_from_ghost(struct replacement *cache, size_t ghosts)
{
    double own = (double)cache->chains[ghosts].count;
    double step = fmax(1, (double)cache->chains[ghosts == B1 ? B2 : B1].count / own);
    cache->resident++;
    cache->recent_target = fmin(fmax(cache->recent_target + (ghosts == B1 ? step : -step), 0),
                                (double)cache->resident);
}

void replacement_use(struct replacement *cache, uint32_t id)
{
    size_t from = chain_of(cache, id);
    size_t to = cache->policy == POLICY_LRU   ? 0
                : cache->policy == POLICY_ARC ? T2
                                              : min_u64(from + 1, POLICY_CHAINS - 1);
    if (!replacement_is_resident(cache, id))
        learn_from_ghost(cache, from);
    chain_move(&cache->table->links, &cache->chains[from], &cache->chains[to], id);
}

void replacement_evict(struct replacement *cache)
{
    struct chain *chains = cache->chains;
    cache->resident--;
    if (cache->policy != POLICY_ARC) {
        while (chains->count == 0)
            chains++;
        key_evict(cache->table, chains);
        return;
    }
    bool recent = chains[T2].count == 0 || (double)chains[T1].count > cache->recent_target;
    struct chain *from = &chains[recent ? T1 : T2];
    chain_move(&cache->table->links, from, &chains[recent ? B1 : B2], from->oldest);
    while (chains[B1].count > 0 && chains[T1].count + chains[B1].count > cache->resident)
        key_evict(cache->table, &chains[B1]);
    while (chains[B1].count + chains[B2].count > cache->resident)
        key_evict(cache->table, &chains[B2]);
}
