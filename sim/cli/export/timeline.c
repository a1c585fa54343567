#include "cli/export/timeline.h"

#include "config/json_file.h"

#include <inttypes.h>

enum process { REQUESTS = 1, ENGINE, CONTROLLER };

void timeline_begin(struct timeline *timeline)
{
    static const char *const names[] = {"Requests", "Engine threads", "Controller"};
    fputs("{\"displayTimeUnit\": \"ns\", \"traceEvents\": [", timeline->file);
    for (int process = REQUESTS; process <= CONTROLLER; process++)
        fprintf(timeline->file,
                "%s\n{\"ph\": \"M\", \"pid\": %d, \"name\": \"process_name\", \"args\": {\"name\": "
                "\"%s\"}}",
                process > REQUESTS ? "," : "", process, names[process - REQUESTS]);
}

void timeline_end(struct timeline *timeline)
{
    fputs("\n]}\n", timeline->file);
}

/* If all are busy, the slice overlaps another on the last track. */
static size_t take_track(struct tracks *tracks, int64_t from_ns, int64_t until_ns)
{
    size_t track = 0;
    while (track < tracks->count && track + 1 < TIMELINE_TRACKS && tracks->free_ns[track] > from_ns)
        track++;
    tracks->count = max_u64(tracks->count, track + 1);
    tracks->free_ns[track] = until_ns;
    return track + 1;
}

/* The format's times are microseconds. The caller adds any further members, and the closing brace.
 */
static void begin_event(const struct timeline *timeline, char phase, enum process process,
                        size_t track, const char *name, int64_t at_ns)
{
    fprintf(timeline->file,
            ",\n{\"ph\": \"%c\", \"pid\": %d, \"tid\": %zu, \"name\": \"%s\", \"ts\": %.3f", phase,
            process, track, name, (double)at_ns / 1e3);
}

static void begin_slice(const struct timeline *timeline, enum process process, size_t track,
                        const char *name, int64_t from_ns, int64_t length_ns)
{
    begin_event(timeline, 'X', process, track, name, from_ns);
    fprintf(timeline->file, ", \"dur\": %.3f", (double)length_ns / 1e3);
}

void timeline_add_request(struct timeline *timeline, const struct request_timing *timing)
{
    static const enum stage order[STAGES] = {STAGE_CACHE,   STAGE_GATHERING, STAGE_QUEUE,
                                             STAGE_HASH,    STAGE_METADATA,  STAGE_CPU,
                                             STAGE_NETWORK, STAGE_DEVICE};
    const struct request *request = &timing->request;
    int64_t at_ns = timing->issued_ns;
    if (at_ns < timeline->from_ns || timeline->slices_left <= 0)
        return;
    timeline->slices_left--;
    size_t track = take_track(&timeline->requests, at_ns, timing->finish_ns);
    begin_slice(timeline, REQUESTS, track, direction_name(request->direction), at_ns,
                timing->finish_ns - at_ns);
    fprintf(timeline->file,
            ", \"args\": {\"request\": %" PRIu64 ", \"volume\": %" PRIu64 ", \"block\": %" PRIu64
            ", \"blocks\": %" PRIu32 ", \"mode\": \"%s\"}}",
            timing->number, request->address >> ADDRESS_BLOCK_BITS, block_of(request->address),
            request->blocks, timing->mode == MODE_NONE ? "" : mode_names[timing->mode]);
    for (size_t at = 0; at < STAGES; at_ns += timing->stage_ns[order[at++]]) {
        if (timing->stage_ns[order[at]] > 0) {
            begin_slice(timeline, REQUESTS, track, stage_names[order[at]], at_ns,
                        timing->stage_ns[order[at]]);
            fputc('}', timeline->file);
        }
    }
}

static void add_counter(const struct timeline *timeline, const char *name, int64_t at_ns,
                        double value)
{
    begin_event(timeline, 'C', CONTROLLER, 1, name, at_ns);
    fprintf(timeline->file, ", \"args\": {\"value\": %.15g}}", value);
}

static void add_decision(struct timeline *timeline, const struct hiods_decision *decision,
                         int64_t at_ns)
{
    if (!timeline->has_decision || decision->delay_ns != timeline->shown.delay_ns)
        add_counter(timeline, "pause between steps (us)", at_ns, (double)decision->delay_ns / 1e3);
    if (!timeline->has_decision || decision->mode != timeline->shown.mode || decision->reason) {
        json_t *reason = json_text(decision->reason ? decision->reason : "");
        begin_event(timeline, 'i', CONTROLLER, 1, mode_names[decision->mode], at_ns);
        fputs(", \"s\": \"p\", \"args\": {\"reason\": ", timeline->file);
        json_dumpf(reason, timeline->file, JSON_ENCODE_ANY);
        fputs("}}", timeline->file);
        json_decref(reason);
    }
    timeline->shown = *decision;
    timeline->has_decision = true;
}

void timeline_add_event(struct timeline *timeline, const struct hiods_event *event,
                        const struct hiods_decision *decision)
{
    static const char *const works[] = {"read", "write", "flush or trim", "background step"};
    int64_t at_ns = event->time_ns - timeline->first_ns;
    if (!timeline->has_begun || at_ns < timeline->from_ns || timeline->slices_left <= 0)
        return;
    add_decision(timeline, decision, at_ns);
    if (event->kind != HIODS_COMPLETION)
        return;
    int64_t from_ns = event->started_ns - timeline->first_ns;
    timeline->slices_left -= event->work == HIODS_BACKGROUND;
    begin_slice(timeline, ENGINE, take_track(&timeline->threads, from_ns, at_ns),
                works[event->work], from_ns, at_ns - from_ns);
    fputc('}', timeline->file);
    add_counter(timeline, "background steps waiting", at_ns, (double)event->backlog_steps);
}
