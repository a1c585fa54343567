/* The read path, which a write of part of a block uses too. */
#pragma once

#include "volume/engine/visits.h"

/* Reads and verifies at most BATCH_BLOCKS. Call it with the lock, which it releases meanwhile. */
int read_blocks(struct volume *volume, struct visit *visit, uint8_t *data, uint64_t address,
                size_t count);

/* A piece is what one batch takes of a range of bytes: whole blocks, or a part of one block. */
struct piece {
    uint64_t address;
    size_t skipped, bytes; /* It begins `skipped` bytes into its first block. */
    bool is_partial;
};

static inline struct piece piece_at(uint64_t offset, uint64_t end)
{
    struct piece piece = {offset / VOLUME_BLOCK, offset % VOLUME_BLOCK,
                          .is_partial = offset % VOLUME_BLOCK || end - offset < VOLUME_BLOCK};
    piece.bytes = piece.is_partial
                      ? min_u64(VOLUME_BLOCK - piece.skipped, end - offset)
                      : min_u64(BATCH_BLOCKS, (end - offset) / VOLUME_BLOCK) * VOLUME_BLOCK;
    return piece;
}

static inline bool is_inside(const struct volume *volume, uint64_t offset, uint64_t bytes)
{
    uint64_t size = atomic_load(&volume->size_bytes);
    return bytes > 0 && offset < size && bytes <= size - offset;
}

static inline uint64_t block_after(uint64_t offset, uint64_t bytes)
{
    return (offset + bytes - 1) / VOLUME_BLOCK + 1;
}
