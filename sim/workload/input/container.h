/* Gives the bytes inside a file or standard input, whatever wraps them.
 *
 * Each compression or archive is known by its first bytes, and becomes a layer that unwraps what
 * the layer beneath gives, so they may be nested in any order. Nothing seeks, so a pipe will do. A
 * file that is no archive has one member. */
#pragma once

#include "workload/input/unpacker.h"

#include <stdatomic.h>

struct container;

/* "-" is standard input. Setting `*cancel` ends a wait for a pipe with an error. */
struct container *container_open(const char *path, const atomic_bool *cancel, struct error *error);
void container_close(struct container *container);

/* Moves to the next member. Returns false when there is none, and on an error. */
bool container_next(struct container *container, struct error *error);
/* Returns the member's name, or NULL if it is not in an archive. */
const char *container_member(const struct container *container);
/* Reads 1 to READ_SIZE bytes of the member, or none at its end. Returns -1 on an error. */
ssize_t container_read(struct container *container, char *buffer, struct error *error);
/* This is complete once it has no more members. */
const struct omissions *container_omissions(const struct container *container);
/* These are of the file as it is stored. The second reads the rest of it, for its XXH3-64. */
uint64_t container_bytes(const struct container *container);
bool container_hash(struct container *container, uint64_t *hash, struct error *error);
