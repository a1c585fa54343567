/* Works out what a trace keeps of each 4 KiB block: its fingerprint and its LZ4 size. */
#pragma once

#include "kernel/compressed_size.h"

#include <stdatomic.h>

enum { REMEMBERED_SIZES = 1 << 20 };

/* Compressing is most of the work, so the sizes of recent contents are remembered. Threads may
 * share this. It starts zeroed. */
struct size_cache {
    _Atomic uint64_t entries[REMEMBERED_SIZES];
};

bool is_all_zero(const uint8_t *bytes, size_t count);
/* A block of zeros gets a size of 0. */
void digest_blocks(struct size_cache *cache, const uint8_t *data, size_t blocks,
                   struct fingerprint *digests, uint16_t *sizes);
/* Compresses only one block in each `stride` that are not zeros, and gives the others its size.
 * Their contents choose which one, so copies get the same sizes, and the sum has no bias. */
void digest_blocks_sparsely(struct size_cache *cache, const uint8_t *data, size_t blocks,
                            size_t stride, struct fingerprint *digests, uint16_t *sizes);
