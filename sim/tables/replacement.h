/* These are the LRU, LFU and ARC replacement policies. They only choose victims: the caller decides
 * how large the cache is and when to evict. Several caches may share one key table. */
#pragma once

#include "tables/key_table.h"

enum policy { POLICY_LRU, POLICY_LFU, POLICY_ARC };

/* LRU uses one chain, LFU one for each use count up to eight, and ARC four: T1, T2, B1 and B2. */
enum { POLICY_CHAINS = 8 };

extern const char *const policy_names[];

struct replacement {
    enum policy policy;
    struct key_table *table;
    struct chain chains[POLICY_CHAINS];
    uint64_t resident;
    double recent_target; /* This is ARC's p, the target size of T1. */
};

/* Each cache that shares a table needs its own `number`, counting from 0. */
void replacement_init(struct replacement *cache, enum policy policy, struct key_table *table,
                      uint32_t number);

static inline uint32_t replacement_number_of(const struct key_table *table, uint32_t id)
{
    return (table->links.all[id].tag - 1) / POLICY_CHAINS;
}

/* Returns false for a ghost: an evicted key that ARC remembers in order to adapt. */
bool replacement_is_resident(const struct replacement *cache, uint32_t id);

/* Adds a key to the cache. The key must not be in a chain. */
void replacement_admit(struct replacement *cache, uint32_t id);
/* Records a hit on one of this cache's keys. A ghost becomes resident. */
void replacement_use(struct replacement *cache, uint32_t id);
/* Evicts one resident key. */
void replacement_evict(struct replacement *cache);
