/* Lays any number of files out in one address space, for traces whose offsets are within files.
 *
 * Each GiB of a file gets the next free GiB of addresses when it is first touched, as a file system
 * with large extents would do. A request that runs from one extent into another that does not
 * follow it becomes two requests. Memory is about 50 bytes for each extent. */
#pragma once

#include "tables/key_table.h"
#include "workload/formats/record.h"

/* A zeroed placer has placed nothing. */
struct file_placer {
    struct key_table extents; /* An extent's id is its place, from 1. */
    uint64_t file;
    struct record request, piece; /* The request has its offset within the file. */
    uint64_t bytes_left;
    struct fingerprint content, piece_content;
};

void file_placer_release(struct file_placer *placer);

/* Begins on a request, and returns its first piece, or NULL on an error. The request's names must
 * last until its final piece has been taken. */
struct record *file_placer_begin(struct file_placer *placer, const struct record *request,
                                 uint64_t file, struct error *error);
/* Call this while there are `bytes_left`. */
struct record *file_placer_continue(struct file_placer *placer, struct error *error);
