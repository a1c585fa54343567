/* The sizes and limits that decide a volume's I/O. Its twin in the simulator takes them from here.
 */
#pragma once

#include "base/base.h"

enum { VOLUME_BLOCK = 4096 };

/* A page of metadata has this many words and a checksum. The map takes one word for each address,
 * and the block table two for each block. */
enum { PAGE_WORDS = 511, BLOCKS_PER_PAGE = PAGE_WORDS / 2 };
/* The Index gains a page for every so many entries. The pages that are yet to split then have at
 * most twice as many on average, which is over six standard deviations short of a full page. */
enum { INDEX_LOAD = 190 };
/* The change of one block touches at most 16 pages, for which a quarter of these frames has room.
 */
enum { FEWEST_FRAMES = 96 };
/* In the log a page has its number, its checksum and a count, and each word its slot and value. */
enum { PAGE_HEAD_BYTES = 8 + 8 + 2, WORD_BYTES = 2 + 8 };

/* A transaction is due for a commit at half this size, and is not allowed to pass it. */
#define LARGEST_CHANGES (16 * (size_t)MIB)
/* A checkpoint must come before the log is larger than this and two records. */
#define LARGEST_LOG (32 * (uint64_t)MIB)

/* One read fetches up to this many neighbouring blocks, to compare them with new data. */
enum { MOST_COMPARED_BLOCKS = 16 };
