/* A live run makes each block's bytes from its fingerprint, and hashes those bytes.
 *
 * Making them must not count as the engine's work. So a buffer is primed once with noise, the same
 * for every block, and a write only stamps its fingerprint on each sector. Distinct fingerprints
 * give distinct blocks, and no block compresses by itself. */
#pragma once

#include "base/error.h"
#include "kernel/request.h"
#include "models/cpu.h"

void payload_prime(void *blocks, size_t bytes, size_t block_size);
void payload_stamp(void *block, size_t size, struct fingerprint content);
bool payload_matches(const void *block, size_t size, struct fingerprint content);

struct hasher;

struct hasher *hasher_create(enum hash_function function, struct error *error);
void hasher_destroy(struct hasher *hasher);
/* Hashes the block, and stores the first 128 bits of the hash in `*digest`. */
bool hasher_digest(struct hasher *hasher, const void *block, size_t size,
                   struct fingerprint *digest, struct error *error);
