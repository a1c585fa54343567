/* The sizes and limits that decide a volume's I/O. Its twin in the simulator takes them from here.
 */
#pragma once

#include "base/base.h"

enum { VOLUME_BLOCK = 4096 };

/* A page of metadata has this many words, and then its number, its generation and its checksum. The
 * map takes one word for each address, and the block table two for each block. */
enum { PAGE_WORDS = 509, BLOCKS_PER_PAGE = PAGE_WORDS / 2 };
/* The Index gains a page for every so many entries. The pages that are yet to split then have at
 * most twice as many on average, which is over six standard deviations short of a full page. */
enum { INDEX_LOAD = 190 };
/* The change of one block touches at most MOST_TOUCHED pages, with their ancestors in the tree. A
 * transaction leaves room for them in the cache, which has at least FEWEST_FRAMES. */
enum { MOST_TOUCHED = 44, FEWEST_FRAMES = 128 };
/* In the log a page has its number, a count and its checksum, and each word its slot and value. */
enum { PAGE_HEAD_BYTES = 4 + 2 + 8, WORD_BYTES = 2 + 8 };

/* A transaction is due for a commit at half this size, and is not allowed to pass it. */
#define LARGEST_CHANGES (8 * (size_t)MIB)
/* A checkpoint begins when the log has this size. Writes wait if the log gains LOG_OVERRUN more
 * before the checkpoint ends. */
#define LARGEST_LOG (24 * (uint64_t)MIB)
#define LOG_OVERRUN (16 * (uint64_t)MIB)

/* One read fetches up to this many neighbouring blocks, to compare them with new data. */
enum { MOST_COMPARED_BLOCKS = 16 };

/* A block gets a second copy when this many addresses share it, and loses that below half as many.
 * dm-vdo stores a block again at the same count, since its counts end at 254. */
enum { REFERENCES_FOR_COPY = 255 };
