#include "layouts/record_digest.h"

#include <xxhash.h>

struct fingerprint record_digest(const block_brief *briefs, uint32_t bytes)
{
    XXH128_hash_t hash = XXH3_128bits(briefs, blocks_in(bytes) * sizeof *briefs);
    return (struct fingerprint){hash.high64, hash.low64 + bytes};
}
