#include "capture/digest.h"

#include <lz4.h>
#include <string.h>
#include <xxhash.h>

bool is_all_zero(const uint8_t *bytes, size_t count)
{
    return count == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, count - 1) == 0);
}

static uint16_t lz4_size(const uint8_t *block)
{
    char packed[LZ4_COMPRESSBOUND(MEASURED_BLOCK)];
    int size = LZ4_compress_default((const char *)block, packed, MEASURED_BLOCK, sizeof packed);
    return (uint16_t)min_i64(size, MEASURED_BLOCK);
}

/* An entry is 48 bits of the fingerprint, and the size below them. */
static uint16_t size_of(struct size_cache *cache, const uint8_t *block, struct fingerprint digest)
{
    _Atomic uint64_t *slot = &cache->entries[digest.low % REMEMBERED_SIZES];
    uint64_t entry = atomic_load_explicit(slot, memory_order_relaxed);
    if (entry == 0 || entry >> 16 != digest.high >> 16) {
        entry = digest.high >> 16 << 16 | lz4_size(block);
        atomic_store_explicit(slot, entry, memory_order_relaxed);
    }
    return (uint16_t)entry;
}

/* Returns how many of the blocks are not zeros. Each of those has its size set to MEASURED_BLOCK.
 */
static size_t hash_blocks(const uint8_t *data, size_t blocks, struct fingerprint *digests,
                          uint16_t *sizes)
{
    size_t with_data = 0;
    for (size_t at = 0; at < blocks; at++, data += MEASURED_BLOCK) {
        if (is_all_zero(data, MEASURED_BLOCK)) {
            digests[at] = ZERO_CONTENT;
            sizes[at] = 0;
            continue;
        }
        XXH128_hash_t hash = XXH3_128bits(data, MEASURED_BLOCK);
        digests[at] = (struct fingerprint){hash.high64, hash.low64};
        sizes[at] = MEASURED_BLOCK;
        with_data++;
    }
    return with_data;
}

void digest_blocks_sparsely(struct size_cache *cache, const uint8_t *data, size_t blocks,
                            size_t stride, struct fingerprint *digests, uint16_t *sizes)
{
    for (size_t first = 0; first < blocks; first += stride) {
        size_t end = min_u64(blocks, first + stride), chosen = first;
        size_t with_data =
            hash_blocks(data + first * MEASURED_BLOCK, end - first, digests + first, sizes + first);
        if (with_data == 0)
            continue;
        uint64_t draw = 0;
        for (size_t at = first; at < end; at++)
            draw += digests[at].low;
        for (draw = multiply_high(with_data, scramble(draw)); sizes[chosen] == 0 || draw-- > 0;)
            chosen++;
        uint16_t size = size_of(cache, data + chosen * MEASURED_BLOCK, digests[chosen]);
        for (size_t at = first; at < end; at++)
            sizes[at] = sizes[at] > 0 ? size : 0;
    }
}

void digest_blocks(struct size_cache *cache, const uint8_t *data, size_t blocks,
                   struct fingerprint *digests, uint16_t *sizes)
{
    digest_blocks_sparsely(cache, data, blocks, 1, digests, sizes);
}
