/* Writes a window of a run in the Trace Event format, which Perfetto and chrome://tracing open.
 * Each request is a slice with its stages inside. The engine's threads, the background job, and the
 * controller's decisions have tracks of their own. */
#pragma once

#include "engine/run_log.h"

#include <stdio.h>

enum { TIMELINE_TRACKS = 2048 };

/* Slices that overlap must go on different tracks. */
struct tracks {
    int64_t free_ns[TIMELINE_TRACKS];
    size_t count;
};

/* To start, zero it and set the first three fields. */
struct timeline {
    FILE *file;
    int64_t from_ns; /* The window begins this long after the first measured request. */
    int64_t
        slices_left; /* The requests and background steps that the timeline still has room for. */

    bool has_begun;
    int64_t first_ns;
    struct tracks requests, threads;
    struct hiods_decision shown;
    bool has_decision;
};

void timeline_begin(struct timeline *timeline);
void timeline_add_request(struct timeline *timeline, const struct request_timing *timing);
void timeline_add_event(struct timeline *timeline, const struct hiods_event *event,
                        const struct hiods_decision *decision);
void timeline_end(struct timeline *timeline);
