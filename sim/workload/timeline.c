#include "workload/timeline.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

bool timeline_init(struct timeline *timeline, struct source *source, double peak_iops,
                   struct error *error)
{
    *timeline = (struct timeline){
        source, peak_iops, .lanes = memory_alloc(source->lanes, sizeof(struct batch), error)};
    return timeline->lanes != NULL;
}

void timeline_release(struct timeline *timeline)
{
    free(timeline->lanes);
}

static bool begin_phase(struct timeline *timeline, struct error *error)
{
    struct source *source = timeline->source;
    if (!source->ops->next_phase(source, &timeline->phase))
        return false;
    timeline->phase_start_ns = timeline->phase_end_ns;
    timeline->phase_end_ns += timeline->phase.idle ? timeline->phase.duration_ns : 0;
    timeline->given = 0;
    timeline->lane = source->lanes - 1;
    for (size_t lane = 0; lane < source->lanes; lane++)
        if (!source->ops->read(source, lane, &timeline->lanes[lane], error))
            return false;
    return true;
}

/* Ties go to the lanes in turn. NULL if all have ended. */
static struct batch *earliest_lane(struct timeline *timeline)
{
    struct batch *best = NULL;
    size_t count = timeline->source->lanes;
    for (size_t step = 0, at = timeline->lane; step < count; step++) {
        at = at + 1 < count ? at + 1 : 0;
        struct batch *lane = &timeline->lanes[at];
        if (lane->count > 0 && (!best || lane->requests->time_ns < best->requests->time_ns))
            best = lane;
    }
    return best;
}

bool timeline_next(struct timeline *timeline, struct request *request, struct error *error)
{
    struct source *source = timeline->source;
    const struct phase *phase = &timeline->phase;
    if (timeline->in_phase && timeline->lanes[timeline->lane].count == 0 &&
        !source->ops->read(source, timeline->lane, &timeline->lanes[timeline->lane], error))
        return false;
    for (; timeline->in_phase || begin_phase(timeline, error); timeline->in_phase = false) {
        struct batch *lane = earliest_lane(timeline);
        double interval_ns =
            1e9 / (isnan(phase->rate_iops) ? timeline->peak_iops : phase->rate_iops);
        if (!lane)
            continue;
        int64_t time_ns = phase->pacing == PACING_NONE
                              ? (int64_t)((double)timeline->given * interval_ns)
                              : lane->requests->time_ns;
        if (time_ns >= phase->duration_ns)
            continue;
        *request = *lane->requests++;
        request->time_ns = timeline->phase_start_ns + time_ns;
        lane->count--;
        timeline->in_phase = true;
        timeline->lane = (size_t)(lane - timeline->lanes);
        timeline->given += counts_as_request(request);
        timeline->phase_end_ns = request->time_ns + (int64_t)interval_ns;
        return true;
    }
    return false;
}
