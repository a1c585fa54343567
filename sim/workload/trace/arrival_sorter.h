/* Puts requests that were logged as they completed back in the order in which they arrived. It is
 * for formats without content. A request that SORTED_REQUESTS later ones overtook stays late. */
#pragma once

#include "workload/trace/lookahead.h"

enum { SORTED_REQUESTS = 4096 };

struct held_request {
    struct record record; /* Its `number` breaks a tie in time. */
    char volume_name[LONGEST_VOLUME_NAME], process_name[64];
};

/* It starts zeroed. */
struct arrival_sorter {
    struct record_source source, *completions;
    bool has_ended;
    uint64_t taken;
    size_t count;
    /* The first `count` form a binary heap, the earliest on top. The rest are free. */
    struct held_request *heap[SORTED_REQUESTS];
    struct held_request slots[SORTED_REQUESTS];
};

struct record_source *arrival_sorter_begin(struct arrival_sorter *sorter,
                                           struct record_source *completions);
