/* A target is the device or file that a live run writes to. Opening one makes the safety checks. */
#pragma once

#include "base/base.h"
#include "files/disk_guard.h"

#include <jansson.h>

/* A request comes only from the command line. No config key can name a target or give consent. */
struct target_request {
    const char *path;
    const char *destroy; /* If `path` exists, this must name the same device or file. */
    /* This allows a target that holds a file system, partition table or RAID signature. */
    bool destroy_signature;
    bool allows_cached; /* This allows a file whose I/O only reaches memory. */
};

struct target {
    const char *path;
    int fd; /* The target is opened exclusively, with O_DIRECT. */
    struct overlap_locks overlaps;
    bool is_scratch; /* target_open created the file, and target_close removes it. */
    int64_t bytes, logical_block_size;
    json_t *identity; /* This identifies the device by its name, model, firmware and block size. */
};

/* Writes nothing, but may create an empty scratch file. Close the target even if this fails. */
bool target_open(struct target *target, const struct target_request *request, struct error *error);
/* Closes the descriptor, so that another program may open the target exclusively. */
void target_let_go(struct target *target);
void target_close(struct target *target);

/* Fails unless the target can transfer blocks of this size. */
bool target_accepts(const struct target *target, int64_t block_size, struct error *error);
