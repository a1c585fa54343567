/* A content map is a hash table from block addresses to fingerprints. A zeroed map is empty. */
#pragma once

#include "base/error.h"
#include "kernel/request.h"

struct content_slot {
    uint64_t key; /* The key is the address plus 1, or 0 while the slot is unused. */
    struct fingerprint content;
};

struct content_map {
    struct content_slot *slots;
    size_t capacity, count;
};

void content_map_release(struct content_map *map);
bool content_map_put(struct content_map *map, uint64_t address, struct fingerprint content,
                     struct error *error);
/* Returns NULL if the address is absent. */
const struct fingerprint *content_map_get(const struct content_map *map, uint64_t address);
/* Removes an address that is present, and returns what it held. */
struct fingerprint content_map_take(struct content_map *map, uint64_t address);
void content_map_prefetch(const struct content_map *map, uint64_t address);
