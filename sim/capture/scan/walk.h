/* A walk goes through the data under some paths, and gives it out in pieces.
 *
 * Each path is a volume. An image or a device keeps its own offsets. A folder's files lie one after
 * another, each from the start of a block of the largest size that `size` reports, as a file system
 * with such records would store them. Holes are skipped. A file that holds a virtual machine's disk
 * stands for that disk. Nothing is opened for writing. Only one thread at a time may call it. */
#pragma once

#include "capture/image.h"
#include "capture/scan/file_tree.h"

enum { PIECE_BYTES = MIB };

/* It stays open until the last of its pieces is given back. */
struct open_file {
    struct image image;
    struct stat status; /* This is from when it was opened. */
    size_t users;
    int read_errno;
    bool ended_early;
    bool is_in_folder;
    bool was_noted; /* The scan has said in its trace where the file lies. */
    char path[];
};

struct piece {
    struct open_file *file;
    struct extent extent; /* This is whole blocks, of which the last may pass the file's end. */
    uint64_t address;     /* The piece begins at this byte of its volume. */
    size_t root;          /* This numbers the path that it lies under. */
};

struct walk;

/* With `reads_raw`, a disk image is a file like any other. */
struct walk *walk_create(const struct file_selection *selection, bool reads_raw,
                         struct findings *findings, struct error *error);
/* Walks one image that is open already, and leaves it open. */
struct walk *walk_create_over(const struct image *image, struct findings *findings,
                              struct error *error);
void walk_destroy(struct walk *walk);

/* Returns false at the end, and on an error. */
bool walk_next(struct walk *walk, struct piece *piece, struct error *error);
/* Takes back a piece, with what image_read() returned for it and the errno that it left. */
void walk_give_back(struct walk *walk, const struct piece *piece, int64_t bytes_read, int cause);
uint64_t walk_files(const struct walk *walk);

/* Returns about how many bytes a walk would give, from the sizes of the files. */
uint64_t walk_estimate_bytes(const struct file_selection *selection);
