/* A walk goes through the data under some paths, and gives it out in pieces.
 *
 * Each path is a volume. An image or a device keeps its own offsets. A folder's files lie one after
 * another, each from the start of a block of the largest size that `size` reports, as a file system
 * with such records would store them. Holes are skipped. Nothing is opened for writing. Only one
 * thread at a time may call a walk. */
#pragma once

#include "capture/scan/file_opener.h"
#include "capture/scan/units.h"

enum { PIECE_BYTES = MIB };

struct piece {
    struct open_file *file;
    /* Whole blocks, of which the last may pass the file's end. At most PIECE_BYTES are to be read.
     */
    struct extent extent;
    uint64_t address; /* The piece begins at this byte of its volume. */
    bool is_to_be_read;
    bool was_read_before; /* An earlier scan, which this one goes on with, came past the piece. */
    uint64_t unit_key;
    const uint64_t *chunks; /* Once the piece has been read, its hashes as chunks.h gives them. */
    size_t chunk_count;
};

struct walk_request {
    struct opening opening;
    /* With a plan, only the units in the range are to be read. */
    const struct unit_plan *units;
    struct unit_range range;
    struct findings *read_findings; /* For files that could not be read to their end, or changed. */
};

struct walk;

struct walk *walk_create(const struct walk_request *request, struct error *error);
/* Walks one image that is open already, and leaves it open. */
struct walk *walk_create_over(const struct image *image, struct findings *read_findings,
                              struct error *error);
void walk_destroy(struct walk *walk);

/* Returns false at the end, and on an error. */
bool walk_next(struct walk *walk, struct piece *piece, struct error *error);
/* Takes back a piece, with what image_read() returned for it and the errno that it left. */
void walk_give_back(struct walk *walk, const struct piece *piece, int64_t bytes_read, int cause);
struct opened_totals walk_totals(const struct walk *walk);
