/* A scan reads the data under some paths, and writes the trace of copying it in, or hands the data
 * to a taker. Threads read and digest batches of pieces side by side. The batches are handed on in
 * the walk's order, so the result does not depend on the number of threads. */
#pragma once

#include "capture/record_sampler.h"
#include "capture/scan/walk.h"
#include "capture/sink.h"
#include "workload/savings.h"

#include <limits.h>
#include <stdatomic.h>

/* A scan has read up to the end of the piece that begins at this offset of this file. */
struct scan_place {
    uint64_t root, offset;
    char path[PATH_MAX];
    uint64_t views;        /* Those of the file, or 0 if they are not known. */
    uint64_t walked_bytes; /* The walk's pieces up to there, whether they were read or not. */
};

/* A taker's functions are called by one thread at a time. They keep their own error. */
struct scan_taker {
    /* Gets every piece before its records, even one that is not read. May be NULL. */
    bool (*meet)(void *context, const struct piece *piece);
    bool (*take)(void *context, const struct piece *piece, const struct record *record);
    /* Is called between batches, while the place and the findings of reading stand still. May be
     * NULL. */
    void (*rest)(void *context);
    void *context;
};

struct scan_request {
    struct file_selection files;
    enum container_reading containers;
    uint64_t expected_bytes; /* From an inventory. */
    bool measures_all_records;
    /* Otherwise, compression is measured as densely as for a full scan of this many bytes. */
    uint64_t sampled_bytes;
    uint64_t seed;            /* Chooses the records that are measured. */
    bool samples_block_sizes; /* Otherwise every block is compressed, as a trace needs. */
    /* With a plan, only the units in the range are read. */
    const struct unit_plan *units;
    struct unit_range range;
    /* If this is set, it is read in place of the files, as a warm-up: it goes to the sink's own
     * volume, takes no time, and has its savings left uncounted. */
    const struct image *warm_up;
    double bytes_per_second; /* The copy is given this steady pace. */
    double read_limit;       /* Unless this is 0, it reads at most so many bytes a second. */
    /* Unless NULL, the scan goes on after this place if its path is set, and keeps it up to date.
     */
    struct scan_place *place;
    /* Unless NULL, what only reading can find is added to these, as well as to the counts. */
    struct findings *read_findings;
    struct scan_taker taker; /* For a scan without a sink. */
    size_t threads;
    const atomic_bool *stop; /* `stop` and `progress` may be NULL. */
    int64_t deadline_ns; /* Unless 0, the scan is interrupted at this time of wall_clock_ns(). */
    void (*progress)(void *context, double share);
    void *context;
};

struct scan_counts {
    struct opened_totals opened;
    uint64_t blocks; /* Those that were handed on. */
    struct savings savings;
    double sample_share; /* The share of the distinct contents that `savings` rests on. */
    struct findings findings;
    bool was_interrupted;
};

static inline struct sampling_plan scan_sampling_plan(const struct scan_request *request)
{
    struct sampling_plan plan = sampling_plan_for(
        request->measures_all_records ? 0 : request->sampled_bytes, request->samples_block_sizes);
    plan.seed = request->seed;
    plan.large_stride = request->warm_up ? 0 : plan.large_stride;
    return plan;
}

/* Release the findings even if this fails. */
bool scan_paths(const struct scan_request *request, struct sink *sink, struct scan_counts *counts,
                struct error *error);
