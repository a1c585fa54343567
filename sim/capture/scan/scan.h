/* A scan reads the data under some paths, and writes the trace of copying it in. Threads read and
 * digest pieces side by side, and then take turns in the walk's order, so the trace does not depend
 * on their number. */
#pragma once

#include "capture/scan/walk.h"
#include "capture/sink.h"
#include "workload/savings.h"

#include <limits.h>
#include <stdatomic.h>

/* A scan has read up to the end of the piece that begins at this offset of this file. */
struct scan_place {
    uint64_t root, offset;
    char path[PATH_MAX];
};

struct scan_request {
    struct file_selection files;
    bool reads_raw;
    bool measures_all_records;
    /* If this is set, it is read in place of the files, as a warm-up: it goes to the sink's own
     * volume, takes no time, and has its savings left uncounted. */
    const struct image *warm_up;
    double bytes_per_second; /* The copy is given this steady pace. */
    double read_limit;       /* Unless this is 0, it reads at most so many bytes a second. */
    const struct scan_place *resumes_after; /* May be NULL. */
    /* Without a sink, the records go to this. It keeps its own error. */
    bool (*take)(void *taker, const struct piece *piece, const struct record *record);
    void *taker;
    size_t threads;
    const atomic_bool *stop; /* `stop` and `progress` may be NULL. */
    void (*progress)(void *context, double share);
    void *context;
};

struct scan_counts {
    uint64_t files, blocks;
    struct savings savings;
    double sample_share; /* The share of the distinct contents that `savings` rests on. */
    struct findings findings;
};

/* Release the findings even if this fails. */
bool scan_paths(const struct scan_request *request, struct sink *sink, struct scan_counts *counts,
                struct error *error);
