/* The bytes inside a file or standard input, whatever wraps them: gzip, xz, zstd, zip and tar, in
 * any nesting, each known by its content. A file that is no archive has one member. */
#pragma once

#include "kernel/base.h"
#include "kernel/error.h"

#include <stdatomic.h>
#include <sys/types.h>

/* Small enough that text is parsed while it is still in the processor's cache. */
enum { READ_SIZE = 128 * KIB };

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
/* Whether a tar ended in NULs short of the size that it gave for a member. */
bool container_was_cut(const struct container *container);

/* Of the file as it is stored: the bytes read so far; and the XXH3-64 of all, reading the rest. */
uint64_t container_bytes(const struct container *container);
bool container_hash(struct container *container, uint64_t *hash, struct error *error);

/* What folders and archives hold beside their traces: hidden files, and notes such as a README. */
bool is_beside_traces(const char *path);
