/* The Index finds a shared block by its hash. It is only advice: bytes are compared before sharing.
 *
 * It is a linear hash table (Litwin, 1980), so it grows a page at a time with the data. A word has
 * a location and a tag, which is the top half of the block's hash. The tag's low bits choose the
 * page, and its high bits the slot from which that page is probed.
 *
 * Even a search may change the tables, since it empties a damaged page and sets `reindex_from`. */
#pragma once

#include "volume/storage/tables.h"

/* Returns NO_LOCATION if no block has the hash. */
uint32_t block_index_find(struct tables *tables, uint64_t hash);
/* Does nothing if the entry's page is full. */
void block_index_add(struct tables *tables, uint32_t location, uint64_t hash);
/* Does nothing if the block has no entry. */
void block_index_remove(struct tables *tables, uint32_t location, uint64_t hash);

/* Empties the Index's page with this index if it is damaged. */
void block_index_mend_page(struct tables *tables, uint64_t index);
/* Says whether a word of that page belongs there, and names a shared block. */
bool block_index_entry_is_sound(struct tables *tables, uint64_t index, uint64_t entry);
