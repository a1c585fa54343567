/* A scan reads the data under some paths, and writes the trace of copying it in. Threads read and
 * digest pieces side by side, and then take turns in the walk's order, so the trace does not depend
 * on their number. */
#pragma once

#include "capture/sink.h"
#include "capture/walk.h"

#include <stdatomic.h>

struct scan_request {
    const char *const *paths;
    size_t path_count;
    struct stat own_files[2];
    /* A warm-up goes to the sink's own volume, takes no time, and has its savings left uncounted.
     */
    bool is_warm_up;
    double bytes_per_second; /* The copy is given this steady pace. */
    size_t threads;
    const atomic_bool *stop; /* This and `progress` may be NULL. */
    void (*progress)(void *context, double share);
    void *context;
};

struct scan_counts {
    struct walk_counts walk;
    uint64_t blocks, zero_blocks;
    uint64_t unique_blocks, compressed_bytes; /* These leave out the blocks of zeros. */
};

bool scan_paths(const struct scan_request *request, struct sink *sink, struct scan_counts *counts,
                struct error *error);
