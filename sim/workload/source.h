/* A source supplies a run's requests, from a trace, the generator, or a mix of streams.
 *
 * A source runs in phases, and each phase says how its requests are paced. Within a phase it has
 * one or more lanes, each an independent sequence of requests, as from one process. A source has no
 * clock: it gives each request's time from the start of the phase, and the driver decides when to
 * issue it. Requests come in batches, so that the layers below can look ahead and prefetch the
 * table entries that they will need. */
#pragma once

#include "base/error.h"
#include "kernel/data_note.h"

#include <jansson.h>

enum pacing {
    PACING_SLEEP, /* In a closed loop, a lane that is ahead of schedule sleeps for a fixed time. */
    PACING_EVEN,  /* In a closed loop, a lane waits exactly until its request is due. */
    PACING_OPEN,  /* In an open loop, requests arrive on time, whatever is outstanding. */
    PACING_NONE,  /* A closed loop runs at peak load. */
};

struct phase {
    enum pacing pacing;
    int64_t sleep_ns; /* PACING_SLEEP sleeps for this long. */
    /* A lane waits this long between a write's completion and its next request. */
    int64_t think_ns;
    int64_t duration_ns; /* This limits the phase's length, or is NEVER. */
    bool idle;           /* The phase has no requests, and lasts for its duration. */
    bool populates;      /* The phase only fills the device, before anything is measured. */
    bool is_warm_up; /* It populates with a trace's warm-up, and leaves the rest to the next phase.
                      */
    /* The requests' times set the offered rate, as in a trace or an open-loop generator. */
    bool recorded;
    double rate_iops, target_iops; /* Each is NaN if it is not set. */
};

struct batch {
    const struct request *requests;
    size_t count;
    struct data_notes notes; /* They are about data that this batch or a later one writes. */
};

struct source;

struct source_ops {
    /* Starts the next phase. Returns false if there is none. */
    bool (*next_phase)(struct source *source, struct phase *phase);
    /* Reads the lane's next batch, which is valid until the lane's next read. An empty batch marks
     * the end of the phase. */
    bool (*read)(struct source *source, size_t lane, struct batch *batch, struct error *error);
    /* Returns the share read so far, or NaN if the length is unknown. */
    double (*progress)(const struct source *source);
    /* Stops reading, and returns a new JSON object that describes what was read. It appends any
     * warnings for the user to the array `warnings`. */
    json_t *(*describe)(struct source *source, json_t *warnings);
    void (*destroy)(struct source *source);
};

struct source {
    const struct source_ops *ops;
    size_t lanes, phases_begun;
    size_t streams; /* This is 0 unless the source mixes streams. */
    bool open_loop; /* The source's phases use PACING_OPEN. */
};

static inline void source_destroy(struct source *source)
{
    if (source)
        source->ops->destroy(source);
}
