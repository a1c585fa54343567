/* An address map is a hash table from block addresses to small entries. One cache line holds seven
 * consecutive addresses, so they share one cache miss. Memory use follows the number of addresses
 * in use, however far apart they lie. A zeroed map is empty. */
#pragma once

#include "base/base.h"
#include "base/error.h"

enum { ADDRESS_GROUP = 7 };

struct address_entry {
    uint32_t value; /* A value of 0 means that the address is absent. */
    uint32_t stamp;
};

struct address_line {
    uint64_t group; /* address / ADDRESS_GROUP + 1, or 0 while the line is unused. */
    struct address_entry entries[ADDRESS_GROUP];
};

struct address_map {
    struct address_line *lines;
    size_t capacity, used;
};

void address_map_release(struct address_map *map);
bool address_map_grow(struct address_map *map, size_t lines, struct error *error);

/* Makes room for this many new, consecutive addresses. Existing entries may move. */
static inline bool address_map_reserve(struct address_map *map, size_t addresses,
                                       struct error *error)
{
    size_t lines = map->used + addresses / ADDRESS_GROUP + 2;
    return 4 * lines <= 3 * map->capacity || address_map_grow(map, lines, error);
}

static inline size_t address_map_home(const struct address_map *map, uint64_t group)
{
    return multiply_high(group * GOLDEN_RATIO, map->capacity);
}

/* Returns the group's line, or the unused line where it would go. */
static inline struct address_line *address_map_probe(const struct address_map *map, uint64_t group)
{
    size_t at = address_map_home(map, group);
    while (map->lines[at].group != group && map->lines[at].group != 0)
        at = (at + 1) & (map->capacity - 1);
    return &map->lines[at];
}

/* address_map_reserve must have been called at least once before any of the functions below. */

static inline struct address_entry address_map_get(const struct address_map *map, uint64_t address)
{
    return address_map_probe(map, address / ADDRESS_GROUP + 1)->entries[address % ADDRESS_GROUP];
}

/* Returns the address's entry, to read or change. An absent address gets one whose value is 0. */
static inline struct address_entry *address_map_at(struct address_map *map, uint64_t address)
{
    uint64_t group = address / ADDRESS_GROUP + 1;
    struct address_line *line = address_map_probe(map, group);
    map->used += line->group == 0;
    assert(map->used < map->capacity);
    line->group = group;
    return &line->entries[address % ADDRESS_GROUP];
}

/* Returns the line at which the search for the address starts. */
static inline const struct address_line *address_map_line(const struct address_map *map,
                                                          uint64_t address)
{
    return &map->lines[address_map_home(map, address / ADDRESS_GROUP + 1)];
}

static inline void address_map_prefetch(const struct address_map *map, uint64_t address)
{
    prefetch(address_map_line(map, address));
}
