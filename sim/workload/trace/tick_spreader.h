/* Spreads the requests of each second evenly over it, for a trace whose clock ticks only once a
 * second. Replayed as they stand they would all come at once, and queue as they never did. */
#pragma once

#include "workload/trace/lookahead.h"

struct tick_spreader {
    struct record_source source;
    uint64_t tick_ns, count, given; /* These are of the second that is being given out. */
    bool has_spread;
    struct lookahead ahead;
};

/* The spreader starts zeroed. Returns its own source. Release its `ahead` afterwards. */
struct record_source *tick_spreader_begin(struct tick_spreader *spreader,
                                          struct record_source *records);
