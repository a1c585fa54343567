#include "workload/trace/event_filter.h"

#include <string.h>

/* A device that has a queue issues something within this long of a request, or this many events. */
#define PATIENCE_NS (5 * SECOND)
enum { MOST_AHEAD = 1 << 20 };
/* A trace may begin with the completions of this many requests that were sent before it. */
enum { MOST_STRAY_COMPLETIONS = 4096 };
/* A request completes, or is issued again, within this long and this many events. */
#define LONGEST_FLIGHT_NS SECOND
enum { MOST_EVENTS_IN_FLIGHT = 1 << 14 };

#define EVENT(event) (1U << (event))
#define DRIVER_EVENTS (EVENT(ISSUED) | EVENT(REQUEUED))

static bool soon_has(struct lookahead *ahead, struct glimpse now, unsigned events,
                     struct error *error)
{
    const struct glimpse *later;
    for (size_t places = 1; places < MOST_AHEAD && (later = lookahead_peek(ahead, places, error)) &&
                            later->time_ns <= now.time_ns + PATIENCE_NS;
         places++)
        if (later->volume == now.volume && EVENT(later->event) & events)
            return true;
    return false;
}

static bool has_only_completions(struct lookahead *ahead, uint64_t volume, struct error *error)
{
    const struct glimpse *later;
    for (size_t places = 1, seen = 0; places < MOST_AHEAD && seen < MOST_STRAY_COMPLETIONS &&
                                      (later = lookahead_peek(ahead, places, error));
         places++) {
        if (later->volume == volume && later->event != COMPLETED)
            return false;
        seen += later->volume == volume;
    }
    return true;
}

/* Chooses the event that a device is read by, as each better one turns up. */
static void learn_of_device(struct event_filter *filter, struct address_entry *device,
                            struct glimpse now, struct error *error)
{
    struct lookahead *ahead = &filter->ahead;
    if (now.event == COMPLETED) {
        if (!device->value && !device->stamp && has_only_completions(ahead, now.volume, error)) {
            device->value = COMPLETED + 1;
            filter->completed_devices++;
        }
        device->stamp = true;
    } else if (device->value != ISSUED + 1 &&
               (now.event != QUEUED || device->value != QUEUED + 1)) {
        bool issues = now.event != QUEUED || soon_has(ahead, now, DRIVER_EVENTS, error);
        device->value = (issues ? ISSUED : QUEUED) + 1;
        device->stamp = device->stamp || (issues && soon_has(ahead, now, EVENT(COMPLETED), error));
        filter->queued_devices += !issues;
    }
}

static uint64_t key_of(const struct glimpse *event)
{
    return scramble(scramble(event->volume) + event->offset) + event->direction;
}

/* Requests that are in flight together complete at about one time, so once one has, the search for
 * the others is short. It counts up to `enough`. */
static uint64_t completions_ahead(struct lookahead *ahead, struct glimpse now, uint64_t enough,
                                  struct error *error)
{
    uint64_t count = 0;
    const struct glimpse *later;
    for (size_t places = 1, end = MOST_EVENTS_IN_FLIGHT;
         count < enough && places < end && (later = lookahead_peek(ahead, places, error)) &&
         later->time_ns <= now.time_ns + LONGEST_FLIGHT_NS;
         places++)
        if (later->event == COMPLETED && key_of(later) == key_of(&now)) {
            count++;
            end = min_u64(MOST_EVENTS_IN_FLIGHT, 4 * places + MOST_REQUEUED);
        }
    return count;
}

/* Two requests for one address may truly be in flight at once, but then both complete. */
static bool is_issued_again(struct event_filter *filter, struct glimpse now, struct error *error)
{
    uint64_t key = key_of(&now);
    struct in_flight *slot = &filter->in_flight[key % IN_FLIGHT_SLOTS];
    if (now.event == COMPLETED && slot->key == key)
        slot->count -= slot->count > 0;
    if (now.event != ISSUED || now.direction == FLUSH)
        return false;
    uint64_t others =
        slot->key == key && now.time_ns <= slot->issued_ns + LONGEST_FLIGHT_NS ? slot->count : 0;
    uint64_t completions = others ? completions_ahead(&filter->ahead, now, others + 1, error) : 0;
    bool is_again = completions > 0 && completions <= others;
    *slot = (struct in_flight){key, now.time_ns, others + !is_again};
    filter->requeues += is_again;
    return is_again;
}

/* Notes a requeued request, and says whether this event is that or its second issue. */
static bool repeats(struct event_filter *filter, const struct glimpse *now)
{
    struct requeued *list = filter->requeued;
    if (now->event == REQUEUED) {
        if (filter->requeued_count == MOST_REQUEUED)
            memmove(list, list + 1, --filter->requeued_count * sizeof *list);
        list[filter->requeued_count++] =
            (struct requeued){now->volume, now->offset, now->direction};
        return true;
    }
    for (size_t at = 0; now->event == ISSUED && at < filter->requeued_count; at++) {
        if (list[at].volume == now->volume && list[at].offset == now->offset &&
            list[at].direction == now->direction) {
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
        struct glimpse now = *front;
        struct address_entry *device = address_map_at(&filter->devices, now.volume);
        learn_of_device(filter, device, now, error);
        bool is_repeat =
            repeats(filter, &now) || (device->stamp && is_issued_again(filter, now, error));
        struct record *record = lookahead_take(&filter->ahead);
        if (error->kind)
            return NULL;
        if (!is_repeat && now.event + 1 == device->value)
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
