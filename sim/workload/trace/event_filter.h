/* Turns the block layer's events into requests, each counted once.
 *
 * A request is normally taken when it is issued to the driver, after any merging, and not again if
 * it is requeued. A device such as dm or md has no driver queue and issues nothing, so its requests
 * are taken when they are queued. */
#pragma once

#include "kernel/tables/address_map.h"
#include "workload/trace/lookahead.h"

enum { MOST_REQUEUED = 256 };

struct event_filter {
    struct record_source source;
    struct address_map devices; /* A device's value is 1 more than the event that it is read by. */
    uint64_t queued_devices, requeues;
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
