/* Samples chunks whose place depends on their content, and not on their offset.
 *
 * Backup tools such as restic and borg cut data in that way, so they find a copy that has moved by
 * a few bytes, as in tar files and database dumps. No system with fixed blocks does. */
#pragma once

#include "base/base.h"

/* On average, a chunk begins once in CHUNK_SPACING bytes. */
enum { CHUNK_BYTES = 16 * KIB, CHUNK_SPACING = 64 * KIB, MOST_CHUNKS = 48 };

/* Returns how many hashes it wrote, which is at most MOST_CHUNKS. */
size_t hash_anchored_chunks(const uint8_t *data, size_t bytes, uint64_t *hashes);
