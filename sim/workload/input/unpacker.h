/* Unwraps xz, zstd, bzip2, lz4, zip and tar with libarchive, front to back, so that a pipe will do.
 */
#pragma once

#include "workload/input/feed.h"
#include "workload/input/omissions.h"

enum wrapping { STORED, GZIP, XZ, ZSTD, BZIP2, LZ4, ZIP, TAR };

static inline bool has_members(enum wrapping wrapping)
{
    return wrapping >= ZIP;
}

struct unpacker;

/* A tar that nothing wraps may have been cut on purpose, which `may_be_cut` allows. */
struct unpacker *unpacker_open(enum wrapping wrapping, struct feed feed, bool may_be_cut,
                               struct omissions *omissions, struct error *error);
void unpacker_close(struct unpacker *unpacker);

/* Moves to the next file, and gives its name. Returns NULL on an error, and at the archive's end,
 * by when every checksum around it has been verified. */
const char *unpacker_next(struct unpacker *unpacker, struct error *error);
/* Reads 1 to `size` bytes, or none at the file's end. Returns -1 on an error. */
ssize_t unpacker_read(struct unpacker *unpacker, char *buffer, size_t size, struct error *error);
