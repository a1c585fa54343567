/* One process of the generator: it makes up the requests of its lane, a batch at a time. */
#pragma once

#include "kernel/tables/content_map.h"
#include "workload/content.h"
#include "workload/generator/locality.h"
#include "workload/generator/phases.h"
#include "workload/source.h"

enum { LANE_BATCH = 1024 };
enum access { ACCESS_SEQUENTIAL, ACCESS_UNIFORM, ACCESS_HOTSPOT };

/* What all the processes have in common. */
struct process_shape {
    const struct content *content;
    size_t count;
    uint64_t span;           /* in requests */
    uint32_t request_blocks; /* at least 1 */
    uint64_t parts;          /* of a block, if a request is less than one; otherwise 1 */
    double mean_blocks;
    bool remembers; /* what it wrote, so that it can copy */
};

struct process {
    const struct process_shape *shape;
    size_t number;
    gsl_rng *addresses, *contents;
    uint64_t fresh;
    uint64_t first, places; /* its slice, in requests */
    uint64_t hotspot_shift;
    uint64_t cursor[TRIM + 1]; /* of sequential access; it carries on from phase to phase */
    struct content_map written;
    struct locality locality; /* with no history unless it is enabled */

    /* Of this phase. */
    const struct phase_options *phase;
    enum access access;
    bool uses_locality;
    uint64_t quota[TRIM + 1], issued[TRIM + 1];
    double interval_ns, stagger;
    bool owes_flush;
    int64_t latest_ns; /* of a write, and so of the flush that follows it */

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
