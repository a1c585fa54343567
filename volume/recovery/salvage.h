/* Reads what can be saved of the map, a leaf at a time.
 *
 * A leaf that matches its parent is proven. One whose parent is damaged is looked for among all the
 * stored pages, each of which names itself, and the log's words are applied to the newest. If the
 * map that results has the checksum which the last commit gives for it, then all of it is proven.
 */
#pragma once

#include "volume/recovery/examine.h"

enum leaf_state {
    LEAF_PROVEN,
    LEAF_DOUBTFUL, /* The words may be older than the last that were committed. */
    LEAF_LOST,     /* Nothing is known of the leaf, and no words are given. */
    LEAF_NONE,     /* Only holes are left. */
};

struct salvage;

struct salvage *salvage_create(struct tables *tables, const struct exam *exam, struct error *error);
void salvage_destroy(struct salvage *salvage);

/* Moves `*leaf` past proven holes, and gives that leaf's words. */
enum leaf_state salvage_leaf(struct salvage *salvage, uint64_t *leaf, uint64_t words[PAGE_WORDS]);
