#include "study/sizing/sample.h"

void sample_narrow(struct content_map *map, enum sampled_by by, sample_bound bound,
                   struct error *error)
{
    struct content_map kept = {0};
    for (size_t at = 0; at < map->capacity; at++) {
        const struct content_slot *slot = &map->slots[at];
        if (slot->key && sample_takes(bound, by == BY_CONTENT ? slot->content.high : slot->key - 1))
            content_map_put(&kept, slot->key - 1, slot->content, error);
    }
    content_map_release(map);
    *map = kept;
}
