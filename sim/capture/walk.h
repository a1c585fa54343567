/* A walk goes through the data under some paths, and gives it out in pieces.
 *
 * Each path is a volume. An image or a device keeps its own offsets. A folder's files lie one after
 * another in order of name, each from the start of a block, as a file system would store them.
 * Holes are skipped, symbolic links inside a folder are not followed, and a file with several hard
 * links counts once. Nothing is opened for writing. */
#pragma once

#include "capture/image.h"
#include "kernel/error.h"

#include <sys/stat.h>

enum { PIECE_BYTES = MIB };

struct piece {
    int fd;               /* Whoever takes the piece closes this. */
    struct extent extent; /* This is whole blocks, of which the last may pass the file's end. */
    uint64_t address;     /* The piece begins at this byte of its volume. */
    size_t path;          /* This numbers the path that it lies under. */
    uint64_t file;        /* This numbers its file, from 1. */
};

struct walk_counts {
    uint64_t files, unreadable;
    char first_unreadable[512]; /* This has a path and the cause. */
};

struct walk;

/* `own_files` are the two that the walk leaves out: the trace being written and the one it
 * replaces. */
struct walk *walk_create(const char *const *paths, size_t count, const struct stat own_files[2],
                         struct walk_counts *counts, struct error *error);
void walk_destroy(struct walk *walk);

/* Returns false at the end, and on an error. */
bool walk_next(struct walk *walk, struct piece *piece, struct error *error);
/* Counts the piece's file as unreadable, for the cause in errno. */
void walk_note_unreadable(struct walk *walk, const struct piece *piece);
/* Returns about how many bytes the walk will give, from the sizes of the files. */
uint64_t walk_estimate_bytes(const struct walk *walk);
