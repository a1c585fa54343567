/* A batch is the pieces that one thread reads and digests in one go. */
#pragma once

#include "capture/record_sampler.h"
#include "capture/scan/chunks.h"
#include "capture/scan/obstacles.h"
#include "capture/scan/walk.h"

enum { BATCH_PIECES = 32, BATCH_BLOCKS = 2 * PIECE_BYTES / MEASURED_BLOCK };

struct digested_piece {
    struct piece piece;
    int64_t bytes_read;
    int read_errno;
    size_t first_block, blocks; /* The piece's part of the batch's digests and sizes. */
    size_t first_note, notes;
    uint64_t chunks[MOST_CHUNKS];
    bool has_obstacle;
    struct obstacle obstacle;
};

struct piece_batch {
    struct digested_piece pieces[BATCH_PIECES];
    size_t count;
    uint64_t bytes_to_read;
    struct fingerprint digests[BATCH_BLOCKS];
    uint16_t sizes[BATCH_BLOCKS];
    struct data_note notes[3 * MOST_NOTES];
};

/* How the data's compression is measured. Threads share it. */
struct measuring {
    struct sampling_plan plan;
    struct size_cache sizes;
    bool finds_chunks;
};

static inline bool batch_is_full(const struct piece_batch *batch)
{
    return batch->count == BATCH_PIECES || batch->bytes_to_read >= PIECE_BYTES;
}

/* Asks the kernel to begin reading those of the batch's pieces that it would not read ahead. */
void batch_announce(const struct piece_batch *batch, bool is_scattered);
/* `buffer` has room for PIECE_BYTES. */
void batch_read(struct piece_batch *batch, struct measuring *measuring, uint8_t *buffer);
