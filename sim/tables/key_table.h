/* A key table gives each 64-bit key a small, dense id and a link, so that keys can be kept in
 * chains. A zeroed table is empty. */
#pragma once

#include "tables/chain.h"

struct key_slot {
    uint64_t key;
    uint32_t id;
};

struct key_table {
    struct key_slot *slots;
    size_t capacity, count;
    uint64_t *keys; /* This maps an id to its key. An unused id maps to the next unused id. */
    size_t key_capacity;
    uint32_t last_id, unused;
    struct links links;
};

void key_table_release(struct key_table *table);

/* Returns the key's id, or 0 if the key is absent. */
uint32_t key_find(const struct key_table *table, uint64_t key);
/* Adds a key, which must be absent, and returns its id or 0 on an error. The new key is in no
 * chain, and its note is 0. */
uint32_t key_add(struct key_table *table, uint64_t key, struct error *error);
/* Removes a key, which must not be in a chain. */
void key_remove(struct key_table *table, uint32_t id);

/* Removes the chain's oldest key from both the chain and the table. */
void key_evict(struct key_table *table, struct chain *chain);
void key_prefetch(const struct key_table *table, uint64_t key);
/* Prefetches the slots of the keys, and then the links of those that are present. Stores their ids
 * in `ids`, and returns how many there are. */
size_t key_prefetch_all(const struct key_table *table, const uint64_t *keys, size_t count,
                        uint32_t *ids);
