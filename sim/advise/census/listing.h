/* When a scan reads only a share of the data, it still lists every file and its extents. The counts
 * for the whole data are worked out from that listing and from what was read. */
#pragma once

#include "advise/census/census.h"

/* Forgets the last pass's listing, since each pass lists all the data again. */
void census_begin_listing(struct census *census);
/* Each of these adds to the group that the census is in. */
void census_list_file(struct census *census, uint64_t file_bytes);
/* `address` is that of the first block. */
void census_list_blocks(struct census *census, uint64_t address, uint64_t blocks);
void census_list_volume(struct census *census, uint64_t blocks);

/* Says that the blocks that were listed last will be written next, and are of the unit with this
 * key. */
bool census_enter_unit(struct census *census, uint64_t key, uint64_t blocks, struct error *error);

/* Sets each group's counts, and the totals, to those of the whole data. The scan can still go on.
 */
void census_extrapolate(struct census *census);

/* Returns the share of the listed blocks that was read, which differs a little from what was asked
 * for. */
double census_share_read(const struct census *census);
