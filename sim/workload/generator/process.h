/* A process of the generator makes the requests of one lane, a batch at a time. */
#pragma once

#include "tables/content_map.h"
#include "workload/content.h"
#include "workload/generator/locality.h"
#include "workload/generator/phases.h"
#include "workload/source.h"

enum { LANE_BATCH = 1024 };
enum access { ACCESS_SEQUENTIAL, ACCESS_UNIFORM, ACCESS_HOTSPOT };

/* All the processes share one shape. */
struct process_shape {
    const struct content *content;
    size_t count;
    uint64_t span;           /* The span is counted in requests. */
    uint32_t request_blocks; /* This is at least 1. */
    /* If a request is smaller than a block, this many fit in one. Otherwise it is 1. */
    uint64_t parts;
    double mean_blocks;
    /* This keeps what was written if a later phase copies it, or is NULL. */
    struct content_map *written;
};

struct process {
    const struct process_shape *shape;
    size_t number;
    gsl_rng *addresses, *contents;
    uint64_t fresh;
    uint64_t first, places; /* These give the process's slice of the span, in requests. */
    uint64_t hotspot_shift;
    uint64_t cursor[TRIM + 1]; /* Sequential access resumes here, even in a later phase. */
    struct locality locality;  /* Its history is NULL unless locality is enabled. */

    /* These describe the current phase. */
    const struct phase_options *phase;
    enum access access;
    bool populates; /* The first process alone writes the whole span, as in DEDISbench. */
    bool uses_locality;
    uint64_t quota[TRIM + 1], issued[TRIM + 1];
    double interval_ns, stagger;
    bool owes_flush;
    int64_t latest_ns; /* This is the time of the latest write, and of any flush that follows it. */

    struct request requests[LANE_BATCH];
    struct fingerprint *fingerprints;
    size_t fingerprint_room;
};

/* The process starts zeroed. Release it even if this fails. */
bool process_init(struct process *process, const struct process_shape *shape, size_t number,
                  const struct config *config, struct error *error);
void process_release(struct process *process);

void process_begin_phase(struct process *process, const struct phase_options *phase,
                         int64_t request_size, enum access access, bool populates);
bool process_fill(struct process *process, struct batch *batch, struct error *error);
