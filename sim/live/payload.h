/* A live run makes each block's bytes from its fingerprint, and hashes those bytes. */
#pragma once

#include "kernel/error.h"
#include "kernel/request.h"
#include "models/cpu.h"

/* Distinct fingerprints give distinct bytes, which do not compress. */
void payload_fill(void *block, size_t size, struct fingerprint content);
bool payload_matches(const void *block, size_t size, struct fingerprint content);

struct hasher;

struct hasher *hasher_create(enum hash_function function, struct error *error);
void hasher_destroy(struct hasher *hasher);
/* Hashes the block, and stores the first 128 bits of the hash in `*digest`. */
bool hasher_digest(struct hasher *hasher, const void *block, size_t size,
                   struct fingerprint *digest, struct error *error);
