#include "capture/scan/chunks.h"

#include <endian.h>
#include <string.h>
#include <xxhash.h>

/* A chunk begins at an anchor, which passes two tests. The first takes 16 places at a time, and
 * passes one in 256. The second hashes the eight bytes there. */
typedef uint8_t lanes __attribute__((vector_size(16)));
enum { FIRST_ODDS = 256, SECOND_ODDS = CHUNK_SPACING / FIRST_ODDS, WANTED_MIX = 0x5b };

static lanes lanes_at(const uint8_t *data)
{
    lanes loaded;
    memcpy(&loaded, data, sizeof loaded);
    return loaded;
}

/* Returns the first anchor's place among the 16 from `data` on, or 16. The doublings spread the few
 * byte values of a text over all 256. */
static size_t first_anchor(const uint8_t *data)
{
    lanes mix = lanes_at(data);
    mix = (mix + mix + mix + mix) ^ lanes_at(data + 1);
    mix = mix + mix + mix + mix + lanes_at(data + 2);
    lanes passed = (lanes)((mix ^ lanes_at(data + 3)) == WANTED_MIX);
    uint64_t halves[2], word;
    memcpy(halves, &passed, sizeof halves);
    if ((halves[0] | halves[1]) == 0)
        return sizeof passed;
    for (size_t half = 0; half < COUNT_OF(halves); half++) {
        for (uint64_t bits = le64toh(halves[half]) & 0x0101010101010101; bits; bits &= bits - 1) {
            size_t place = 8 * half + (size_t)__builtin_ctzll(bits) / 8;
            memcpy(&word, data + place, sizeof word);
            if (scramble(le64toh(word)) % SECOND_ODDS == 0)
                return place;
        }
    }
    return sizeof passed;
}

size_t hash_anchored_chunks(const uint8_t *data, size_t bytes, uint64_t *hashes)
{
    size_t count = 0;
    for (size_t at = 0; at + sizeof(lanes) + CHUNK_BYTES <= bytes && count < MOST_CHUNKS;) {
        size_t place = first_anchor(data + at);
        at += place;
        if (place < sizeof(lanes)) {
            hashes[count++] = XXH3_64bits(data + at, CHUNK_BYTES);
            at += CHUNK_BYTES / 4; /* In a short cycle of bytes, every cycle has an anchor. */
        }
    }
    return count;
}
