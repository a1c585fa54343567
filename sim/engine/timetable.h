/* A scheme may keep the timetable of its own job, as OpenZFS does for its sync. No controller has a
 * say in it, and its steps have threads of their own. */
#pragma once

#include "engine/engine.h"

static inline bool has_timetable(const struct engine *engine)
{
    return engine->scheme->job && engine->scheme->job->due_ns;
}

/* Asks the scheme when each worker is next due, and has it wake then. */
void timetable_consult(struct engine *engine);
/* Returns what the job is spending its time on now, which is what a throttled write waits for. */
enum origin timetable_occupation(const struct engine *engine);
