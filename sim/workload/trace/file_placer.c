#include "workload/trace/file_placer.h"

#include <xxhash.h>

#define EXTENT_BYTES ((uint64_t)GIB)
#define LONGEST_REQUEST ((uint64_t)TIB)

void file_placer_release(struct file_placer *placer)
{
    key_table_release(&placer->extents);
}

/* Gives the address of the file's byte. */
static bool place(struct file_placer *placer, uint64_t offset, uint64_t *address,
                  struct error *error)
{
    uint64_t key = scramble(placer->file) + offset / EXTENT_BYTES;
    uint32_t id = key_find(&placer->extents, key);
    id = id ? id : key_add(&placer->extents, key, error);
    *address = (id - 1) * EXTENT_BYTES + offset % EXTENT_BYTES;
    return id != 0;
}

/* A fingerprint stands for a whole request, so each piece of a divided one gets its own. Pieces are
 * then equal only where they are certainly duplicates. */
static void give_own_content(struct file_placer *placer, uint64_t done)
{
    struct record *piece = &placer->piece;
    XXH128_hash_t hash = XXH3_128bits_withSeed(&placer->content, sizeof placer->content, done);
    placer->piece_content = (struct fingerprint){hash.high64, hash.low64};
    piece->digests = &placer->piece_content;
    piece->digest_count = 1;
    piece->digest_bytes = piece->bytes;
}

struct record *file_placer_continue(struct file_placer *placer, struct error *error)
{
    struct record *piece = &placer->piece;
    uint64_t done = placer->request.bytes - placer->bytes_left;
    uint64_t offset = placer->request.offset + done, next;
    *piece = placer->request;
    if (!place(placer, offset, &piece->offset, error))
        return NULL;
    piece->bytes = min_u64(placer->bytes_left, EXTENT_BYTES - offset % EXTENT_BYTES);
    while (piece->bytes < placer->bytes_left &&
           place(placer, offset + piece->bytes, &next, error) &&
           next == piece->offset + piece->bytes)
        piece->bytes = min_u64(placer->bytes_left, piece->bytes + EXTENT_BYTES);
    placer->bytes_left -= piece->bytes;
    piece->flushes_first &= done == 0;
    if (piece->digest_count > 0 && piece->bytes < placer->request.bytes)
        give_own_content(placer, done);
    return error->kind ? NULL : piece;
}

struct record *file_placer_begin(struct file_placer *placer, const struct record *request,
                                 uint64_t file, struct error *error)
{
    if (request->direction == FLUSH) {
        placer->piece = *request;
        return &placer->piece;
    }
    if (request->bytes > LONGEST_REQUEST || request->offset + request->bytes < request->offset) {
        error_set(error, ERROR_INPUT, "the request's address or length is too large");
        return NULL;
    }
    XXH128_hash_t hash =
        XXH3_128bits(request->digests, request->digest_count * sizeof *request->digests);
    placer->content = (struct fingerprint){hash.high64, hash.low64};
    placer->file = file;
    placer->request = *request;
    placer->bytes_left = request->bytes;
    return file_placer_continue(placer, error);
}
