/* Unwraps xz, zstd, zip and tar with libarchive, front to back, so that a pipe will do. */
#pragma once

#include "workload/input/feed.h"

enum wrapping { STORED, GZIP, XZ, ZSTD, ZIP, TAR };

static inline bool has_members(enum wrapping wrapping)
{
    return wrapping >= ZIP;
}

/* What was wrong with the archives, though they could be read. */
struct archive_faults {
    uint64_t cut_tars, links;
};

struct unpacker;

/* A tar that nothing wraps may have been cut on purpose, which `may_be_cut` allows. */
struct unpacker *unpacker_open(enum wrapping wrapping, struct feed feed, bool may_be_cut,
                               struct archive_faults *faults, struct error *error);
void unpacker_close(struct unpacker *unpacker);

/* Moves to the next file, and gives its name. NULL on an error; and at the archive's end, by when
 * every checksum around it has been verified. */
const char *unpacker_next(struct unpacker *unpacker, struct error *error);
/* Reads 1 to `size` bytes, or none at the file's end. Returns -1 on an error. */
ssize_t unpacker_read(struct unpacker *unpacker, char *buffer, size_t size, struct error *error);

/* What folders and archives hold beside their traces: hidden files, and notes such as a README. */
bool is_beside_traces(const char *path);
