/* Reads a volume of format 1, so that it can be served read-only, checked and migrated.
 *
 * Its metadata is one sparse array of pages, each of 511 words and a checksum that is 0 for a page
 * of zeros. The tables lie in the order of the block table's summary, the map's summary, the block
 * table, the Index and the map, at places that follow from the shape. Its log has two halves of
 * 128 MiB, with a record in whole blocks for each commit. Nothing is stored twice. */
#pragma once

#include "volume/damage.h"
#include "volume/disk.h"
#include "volume/storage/log.h"

struct format1;

/* Replays the log in memory. */
struct format1 *format1_open(struct volume_disk *disk, struct volume_shape shape,
                             struct log_history *history, struct error *error);
void format1_close(struct format1 *old);
/* Says whether the tables lie where the shape puts them, by a quick look. */
bool format1_fits(struct format1 *old, uint64_t logical_blocks);
/* Holds the map's summary to the totals. Call it before reading the map. */
void format1_audit(struct format1 *old, uint64_t logical_blocks,
                   const struct damage_listener *listener);

/* Returns LOST_WORD if the address's page is damaged. */
uint64_t format1_map_word(struct format1 *old, uint64_t address);
/* Returns the first address from `address` on that may be mapped, or one at `end` or beyond. */
uint64_t format1_skip_holes(struct format1 *old, uint64_t address, uint64_t end);
/* Returns false if the block table does not have the block, or is damaged there. */
bool format1_block(struct format1 *old, uint32_t location, uint64_t *hash, bool *is_pending);
