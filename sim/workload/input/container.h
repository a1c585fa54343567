/* The bytes inside a file or standard input, whatever wraps them: gzip, xz, zstd, zip and tar, in
 * any nesting, each known by its content. A file that is no archive has one member. */
#pragma once

#include "workload/input/unpacker.h"

#include <stdatomic.h>

struct container;

/* "-" is standard input. Setting `*cancel` ends a wait for a pipe with an error. */
struct container *container_open(const char *path, const atomic_bool *cancel, struct error *error);
void container_close(struct container *container);

/* Moves to the next member. False when there is none, and on an error. */
bool container_next(struct container *container, struct error *error);
/* The member's name, or NULL if it is not in an archive. */
const char *container_member(const struct container *container);
/* Reads 1 to READ_SIZE bytes of the member, or none at its end. Returns -1 on an error. */
ssize_t container_read(struct container *container, char *buffer, struct error *error);
/* Known once it has no more members. */
struct archive_faults container_faults(const struct container *container);
/* Of the file as it is stored: the bytes read so far; and the XXH3-64 of all, reading the rest. */
uint64_t container_bytes(const struct container *container);
bool container_hash(struct container *container, uint64_t *hash, struct error *error);
