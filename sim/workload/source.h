/* Where requests come from: a trace or the generator.
 *
 * A source runs in phases. Within a phase it has one or more lanes, each an independent sequence
 * of requests, as from one process. Requests come in batches so that they can be prefetched for. */
#pragma once

#include "kernel/error.h"
#include "kernel/request.h"

#include <jansson.h>

enum pacing {
    PACING_SLEEP, /* closed loop: a lane that is ahead of its times sleeps a fixed while */
    PACING_EVEN,  /* closed loop: a lane waits exactly until the request is due */
    PACING_OPEN,  /* open loop: requests arrive at their times, whatever is outstanding */
    PACING_NONE,  /* closed loop at peak load */
};

struct phase {
    enum pacing pacing;
    int64_t sleep_ns;    /* for PACING_SLEEP */
    int64_t think_ns;    /* between a write's completion and the lane's next request */
    int64_t duration_ns; /* a limit, or NEVER */
    bool idle;           /* it has no requests, and lasts its duration */
    bool populates;      /* it only fills the device, before anything is measured */
    bool recorded;       /* its times come from a trace, and give the rate that is offered */
    double rate_iops, target_iops; /* NaN for none */
};

struct batch {
    const struct request *requests;
    size_t count;
};

struct source;

struct source_ops {
    /* Starts the next phase. False when there is none. */
    bool (*next_phase)(struct source *source, struct phase *phase);
    /* The lane's next batch, which lasts until its next read. It is empty at the phase's end. */
    bool (*read)(struct source *source, size_t lane, struct batch *batch, struct error *error);
    /* The share read so far, or NaN if the length is unknown. */
    double (*progress)(const struct source *source);
    /* Ends the reading and says what was read, as a new JSON object. What the user should know
     * is added to the array `warnings`. */
    json_t *(*describe)(struct source *source, json_t *warnings);
    void (*destroy)(struct source *source);
};

struct source {
    const struct source_ops *ops;
    size_t lanes, phases_begun;
    size_t streams; /* 0 unless it mixes several */
    bool open_loop; /* its phases have PACING_OPEN */
};

static inline void source_destroy(struct source *source)
{
    if (source)
        source->ops->destroy(source);
}
