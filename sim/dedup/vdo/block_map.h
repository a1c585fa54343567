/* The cost of keeping the map from logical to physical blocks: its pages, their cache, and the
 * journals. The mappings themselves are in the block store.
 *
 * Leaf pages are dealt out to 60 trees, whose pages are allocated on first use. Every change, and
 * every such allocation, is an entry in the recovery journal. A write waits for the commit of each
 * page that it needs. A changed leaf is written when it is evicted, or after an era. */
#pragma once

#include "dedup/vdo/journal.h"
#include "layouts/vdo_geometry.h"
#include "tables/key_table.h"

struct block_map {
    uint64_t cache_pages, era_length;
    bool is_allocated;      /* Every page exists from before the run. */
    struct key_table pages; /* Every allocated page. A leaf's note is the plan that made it. */
    struct chain cached;
    struct links dirty_links; /* A dirty leaf's note is the journal block of its first change. */
    struct chain dirty;
    uint64_t last_leaf; /* The leaf that was used last, which spares the lookup in a run of
                           neighbouring addresses. */
    uint32_t last_id;
    uint64_t slab_entries;
    struct journal journal;
};

/* The map must be zeroed. */
void block_map_init(struct block_map *map, const struct vdo_options *options);
void block_map_release(struct block_map *map);

bool block_map_has_leaf(const struct block_map *map, uint64_t address);
void block_map_read(struct block_map *map, uint64_t address, const struct accounts *accounts);
/* `counts` is how many reference counts change with the mapping. */
void block_map_change(struct block_map *map, uint64_t address, unsigned counts,
                      const struct accounts *accounts);
