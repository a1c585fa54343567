/* Turns the block layer's events into requests, each counted once.
 *
 * A request is normally taken when it is issued to the driver, after any merging, and not again if
 * it is requeued. A device such as dm or md has no driver queue and issues nothing, so its requests
 * are taken when they are queued. Where the tracer kept only completions, those must do.
 *
 * A tracer's mask may hide the requeue. It then shows in that a request is issued more often than
 * it completes. */
#pragma once

#include "tables/address_map.h"
#include "workload/trace/lookahead.h"

enum { MOST_REQUEUED = 256, IN_FLIGHT_SLOTS = 1 << 14 };

struct event_filter {
    struct record_source source;
    /* A device's value is 1 more than the event that it is read by. Its stamp says whether its
     * completions are traced. */
    struct address_map devices;
    uint64_t queued_devices, completed_devices, requeues;
    /* These were issued and have not completed. One that collides replaces the other. */
    struct in_flight {
        uint64_t key, issued_ns, count;
    } in_flight[IN_FLIGHT_SLOTS];
    struct requeued {
        uint64_t volume, offset;
        enum direction direction;
    } requeued[MOST_REQUEUED];
    size_t requeued_count;
    struct lookahead ahead;
};

/* The filter starts zeroed. Returns its own source. */
struct record_source *event_filter_begin(struct event_filter *filter, struct record_source *events);
void event_filter_release(struct event_filter *filter);
