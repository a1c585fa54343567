/* Gives each 64-bit key a small, dense number with a link, so that keys can be kept in chains.
 * A zeroed table is empty. */
#pragma once

#include "kernel/tables/chain.h"

struct key_slot {
    uint64_t key;
    uint32_t id;
};

struct key_table {
    struct key_slot *slots;
    size_t capacity, count;
    uint64_t *keys; /* by number; of an unused number, the next unused one */
    size_t key_capacity;
    uint32_t last_id, unused;
    struct links links;
};

void key_table_release(struct key_table *table);

/* 0 if the key is absent. */
uint32_t key_find(const struct key_table *table, uint64_t key);
/* Adds a key that is absent, in no chain and with a note of 0. Returns 0 on an error. */
uint32_t key_add(struct key_table *table, uint64_t key, struct error *error);
/* It must be in no chain. */
void key_remove(struct key_table *table, uint32_t id);

/* Removes the chain's oldest key. */
void key_evict(struct key_table *table, struct chain *chain);
void key_prefetch(const struct key_table *table, uint64_t key);
/* Fetches the slots of the keys, and then the links of those that are present. Gives the numbers of
 * those in `ids`, and returns how many there are. */
size_t key_prefetch_all(const struct key_table *table, const uint64_t *keys, size_t count,
                        uint32_t *ids);
