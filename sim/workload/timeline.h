/* A source as one sequence in order of time: its phases one after another, and its lanes merged. */
#pragma once

#include "workload/source.h"

struct timeline {
    struct source *source;
    double peak_iops;    /* a phase at peak load has no times of its own, and is given this rate */
    struct batch *lanes; /* what is left of each lane's batch */
    struct phase phase;
    bool in_phase;
    size_t lane; /* of the latest request */
    int64_t phase_start_ns, phase_end_ns, given;
};

bool timeline_init(struct timeline *timeline, struct source *source, double peak_iops,
                   struct error *error);
void timeline_release(struct timeline *timeline);

/* False at the end, and on an error, which it sets. The content lasts until the next call. */
bool timeline_next(struct timeline *timeline, struct request *request, struct error *error);
