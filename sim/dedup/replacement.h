/* Replacement policies, for a cache whose size someone else decides: LRU, LFU and ARC. Several
 * caches may share one key table. */
#pragma once

#include "kernel/tables/key_table.h"

enum policy { POLICY_LRU, POLICY_LFU, POLICY_ARC };

/* LRU uses one chain. LFU has one for each count of uses, up to eight. ARC has its T1, T2, B1, B2.
 */
enum { POLICY_CHAINS = 8 };

extern const char *const policy_names[];

struct replacement {
    enum policy policy;
    struct key_table *table;
    struct chain chains[POLICY_CHAINS];
    uint64_t resident;
    double recent_target; /* ARC's p */
};

/* Each cache of a table has its own `number`, from 0. */
void replacement_init(struct replacement *cache, enum policy policy, struct key_table *table,
                      uint32_t number);

static inline uint32_t replacement_number_of(const struct key_table *table, uint32_t id)
{
    return (table->links.all[id].tag - 1) / POLICY_CHAINS;
}

/* False for a ghost, which ARC keeps only to learn from. */
bool replacement_is_resident(const struct replacement *cache, uint32_t id);

/* A key that is in no chain enters the cache. */
void replacement_admit(struct replacement *cache, uint32_t id);
/* A key of this cache is used again. A ghost becomes resident. */
void replacement_use(struct replacement *cache, uint32_t id);
/* One resident key leaves. */
void replacement_evict(struct replacement *cache);
