#include "engine/timetable.h"

void timetable_consult(struct engine *engine)
{
    struct event_queue *events = &engine->machine->events;
    struct scheme *scheme = engine->scheme;
    scheme->job_may_be_due = false;
    int64_t wanted_ns = NEVER;
    for (size_t at = 0; engine->state == ENGINE_RUNNING && at < scheme->workers; at++) {
        struct worker *worker = &engine->workers[at];
        if (at <= 1) /* The answer may take time in proportion to the workers. */
            wanted_ns = scheme->job->due_ns(scheme, at);
        int64_t due_ns = max_i64(wanted_ns, max_i64(worker->latest_step.finish_ns, events->now_ns));
        if (due_ns >= NEVER)
            event_cancel(events, &worker->wake);
        else if (!event_is_scheduled(&worker->wake) || worker->wake.time_ns != due_ns)
            event_schedule(events, &worker->wake, due_ns);
    }
}

enum origin timetable_occupation(const struct engine *engine)
{
    const struct service *step = &engine->workers[0].latest_step;
    int64_t now_ns = engine->machine->events.now_ns, at_ns = step->start_ns + step->hash_ns;
    if (now_ns >= step->finish_ns)
        return engine->workers[0].moves_metadata ? ORIGIN_METADATA_IO : ORIGIN_DEVICE;
    if (now_ns < at_ns)
        return ORIGIN_HASH;
    for (enum origin origin = 0; step->other_ns > 0 && origin < THREAD_ORIGINS; origin++)
        if (now_ns < (at_ns += step->origin_ns[origin]))
            return origin;
    return ORIGIN_CPU;
}
