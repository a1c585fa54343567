/* The progress bar goes to standard error. It appears only on a terminal, after half a second. */
#pragma once

#include "base/base.h"

struct progress {
    bool enabled, drawn;
    int64_t began_ns, next_draw_ns;
};

struct progress progress_begin(void);
/* `context` is a struct progress. `share` is NaN when the length of the work is unknown. */
void progress_update(void *context, double share);
void progress_end(struct progress *progress);
