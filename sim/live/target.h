/* The device or file that a live run writes to, and every reason to refuse one. */
#pragma once

#include "kernel/base.h"
#include "kernel/error.h"

#include <jansson.h>

/* It comes from the command line alone. No config key can name a target or give consent. */
struct target_request {
    const char *path;
    const char *destroy;    /* must name the same device or file, if that exists */
    bool destroy_signature; /* even if it holds a file system, partition table or RAID signature */
};

struct target {
    const char *path;
    int fd;          /* exclusive, and O_DIRECT */
    bool is_scratch; /* created here, and removed on closing */
    int64_t bytes, logical_block_size;
    json_t
        *identity; /* what tells this device from others: its name, model, firmware, block size */
};

/* Writes nothing, though it may create an empty scratch file. Close the target even if this fails.
 */
bool target_open(struct target *target, const struct target_request *request, struct error *error);
void target_close(struct target *target);

/* Fails unless the target can transfer blocks of this size. */
bool target_accepts(const struct target *target, int64_t block_size, struct error *error);
