#include "workload/trace/event_filter.h"

#include <string.h>

/* A device that has a queue issues something within this long of a request, or this many events. */
#define PATIENCE_NS (5 * SECOND)
enum { MOST_AHEAD = 1 << 20 };

static bool will_issue(struct lookahead *ahead, struct glimpse queued, struct error *error)
{
    const struct glimpse *later;
    for (size_t places = 1; places < MOST_AHEAD && (later = lookahead_peek(ahead, places, error)) &&
                            later->time_ns <= queued.time_ns + PATIENCE_NS;
         places++)
        if (later->volume == queued.volume && later->event != QUEUED)
            return true;
    return false;
}

/* Notes a requeued request, and says whether this event is that or its second issue. */
static bool repeats(struct event_filter *filter, const struct record *record)
{
    struct requeued *list = filter->requeued;
    if (record->event == REQUEUED) {
        if (filter->requeued_count == MOST_REQUEUED)
            memmove(list, list + 1, --filter->requeued_count * sizeof *list);
        list[filter->requeued_count++] =
            (struct requeued){record->volume, record->offset, record->direction};
        return true;
    }
    for (size_t at = 0; record->event == ISSUED && at < filter->requeued_count; at++) {
        if (list[at].volume == record->volume && list[at].offset == record->offset &&
            list[at].direction == record->direction) {
            list[at] = list[--filter->requeued_count];
            filter->requeues++;
            return true;
        }
    }
    return false;
}

static struct record *next(struct record_source *source, struct error *error)
{
    struct event_filter *filter = (struct event_filter *)source;
    for (const struct glimpse *front; (front = lookahead_peek(&filter->ahead, 0, error));) {
        if (!address_map_reserve(&filter->devices, 1, error))
            return NULL;
        uint32_t *read_by = &address_map_at(&filter->devices, front->volume)->value;
        if (front->event != QUEUED) {
            *read_by = ISSUED + 1;
        } else if (*read_by == 0) {
            *read_by = will_issue(&filter->ahead, *front, error) ? ISSUED + 1 : QUEUED + 1;
            filter->queued_devices += *read_by == QUEUED + 1;
        }
        struct record *record = lookahead_take(&filter->ahead);
        if (error->kind)
            return NULL;
        if (!repeats(filter, record) && record->event + 1 == *read_by)
            return record;
    }
    return NULL;
}

struct record_source *event_filter_begin(struct event_filter *filter, struct record_source *events)
{
    filter->source.next = next;
    filter->ahead.source = events;
    return &filter->source;
}

void event_filter_release(struct event_filter *filter)
{
    address_map_release(&filter->devices);
    lookahead_release(&filter->ahead);
}
