#include "tables/address_map.h"

#include "base/memory.h"

void address_map_release(struct address_map *map)
{
    table_destroy(map->lines, map->capacity * sizeof *map->lines);
    *map = (struct address_map){0};
}

bool address_map_grow(struct address_map *map, size_t lines, struct error *error)
{
    struct address_map grown = {.capacity = power_of_two_at_least(lines * 4 / 3 + 64),
                                .used = map->used};
    grown.lines = table_create(grown.capacity * sizeof *grown.lines, error);
    if (!grown.lines)
        return false;
    for (size_t at = 0; at < map->capacity; at++)
        if (map->lines[at].group)
            *address_map_probe(&grown, map->lines[at].group) = map->lines[at];
    address_map_release(map);
    *map = grown;
    return true;
}
