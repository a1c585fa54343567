/* Real bytes for a block, made from its fingerprint, and their real hash. */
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
/* The first 128 bits of the digest. */
bool hasher_digest(struct hasher *hasher, const void *block, size_t size,
                   struct fingerprint *digest, struct error *error);
