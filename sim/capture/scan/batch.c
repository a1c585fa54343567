#include "capture/scan/batch.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

/* Linux may cut a request for reading ahead down to this much. */
#define LONGEST_HINT (128 * (uint64_t)KIB)

void batch_announce(const struct piece_batch *batch, bool is_scattered)
{
    for (size_t at = 0; at < batch->count; at++) {
        const struct piece *piece = &batch->pieces[at].piece;
        const struct image *image = &piece->file->image;
        if (!piece->is_to_be_read || image_is_served(image) ||
            (!is_scattered && image->size > PIECE_BYTES))
            continue;
        for (uint64_t done = 0; done < piece->extent.bytes; done += LONGEST_HINT)
            posix_fadvise(image->fd, (off_t)(piece->extent.offset + done),
                          (off_t)min_u64(LONGEST_HINT, piece->extent.bytes - done),
                          POSIX_FADV_WILLNEED);
    }
}

static void read_piece(struct piece_batch *batch, struct digested_piece *digested,
                       struct measuring *measuring, uint8_t *buffer)
{
    const struct piece *piece = &digested->piece;
    digested->bytes_read = image_read(&piece->file->image, buffer, piece->extent);
    digested->read_errno = errno;
    size_t bytes = (size_t)max_i64(digested->bytes_read, 0);
    digested->blocks = (bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK;
    struct fingerprint *digests = batch->digests + digested->first_block;
    uint16_t *sizes = batch->sizes + digested->first_block;
    digest_blocks_sparsely(&measuring->sizes, buffer, digested->blocks,
                           measuring->plan.block_stride, digests, sizes);
    struct digested_blocks blocks = {
        .image = &piece->file->image,
        .left_out = &piece->file->left_out,
        .image_address = (piece->address - piece->extent.offset) / MEASURED_BLOCK,
        .is_file = piece->file->is_file,
        .is_final = true,
        .first = piece->extent.offset / MEASURED_BLOCK,
        .count = digested->blocks,
        .data = buffer,
        .digests = digests,
        .sizes = sizes,
    };
    struct data_note notes[MOST_NOTES];
    size_t count = sample_records(&measuring->plan, &blocks, &measuring->sizes, notes);
    if (count + MOST_LARGE_NOTES < MOST_NOTES &&
        has_chosen_large_records(&measuring->plan, &blocks)) {
        memset(buffer + bytes, 0, PIECE_BYTES - bytes);
        count += sample_large_records(&blocks, notes + count);
    }
    if (measuring->finds_chunks)
        digested->piece.chunk_count = hash_anchored_chunks(buffer, bytes, digested->chunks);
    digested->piece.chunks = digested->chunks;
    digested->notes = min_u64(count, COUNT_OF(batch->notes) - digested->first_note);
    memcpy(batch->notes + digested->first_note, notes, digested->notes * sizeof *notes);
    digested->has_obstacle = piece->extent.offset == 0 && bytes > 0 &&
                             piece->file->views & AS_DISKS &&
                             find_obstacle(&piece->file->image, buffer, bytes, &digested->obstacle);
}

void batch_read(struct piece_batch *batch, struct measuring *measuring, uint8_t *buffer)
{
    size_t blocks = 0, notes = 0;
    for (struct digested_piece *digested = batch->pieces; digested < batch->pieces + batch->count;
         digested++) {
        *digested =
            (struct digested_piece){digested->piece, .first_block = blocks, .first_note = notes};
        if (digested->piece.is_to_be_read)
            read_piece(batch, digested, measuring, buffer);
        blocks += digested->blocks;
        notes += digested->notes;
    }
}
