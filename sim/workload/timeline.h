/* A timeline reads a source as one sequence in order of time. It runs the phases one after another,
 * and merges the lanes. */
#pragma once

#include "workload/source.h"

struct timeline {
    struct source *source;
    double peak_iops; /* A phase at peak load has no times of its own, so it is given this rate. */
    struct batch *lanes; /* These hold the rest of each lane's batch. */
    struct phase phase;
    bool in_phase;
    size_t lane; /* The latest request came from this lane. */
    int64_t phase_start_ns, phase_end_ns, given;
};

bool timeline_init(struct timeline *timeline, struct source *source, double peak_iops,
                   struct error *error);
void timeline_release(struct timeline *timeline);

/* Reads the next request, whose content is valid until the next call. Returns false at the end, or
 * with `error` set on a failure. */
bool timeline_next(struct timeline *timeline, struct request *request, struct error *error);
