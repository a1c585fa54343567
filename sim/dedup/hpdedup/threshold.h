/* A stream's spatial-locality threshold is the shortest run of duplicates that is shared inline. It
 * adapts as section IV-C of the HPDedup paper describes. */
#pragma once

#include "base/base.h"

enum { FIRST_THRESHOLD = 16, LONGEST_COUNTED = 64, REQUESTS_PER_UPDATE = 1000 };

/* The paper's vectors V_w and V_r are used only through their means, so a count and a sum
 * suffice. */
struct lengths {
    double count, sum;
};

/* A zeroed threshold is in its initial state. */
struct threshold {
    uint32_t value; /* A value of 0 stands for FIRST_THRESHOLD. */
    struct lengths duplicates, reads;
    uint64_t requests, read_requests;
    uint64_t blocks, duplicate_blocks; /* These count the blocks written since the last update. */
    double previous_ratio;
};

static inline uint32_t threshold_value(const struct threshold *threshold)
{
    return threshold->value ? threshold->value : FIRST_THRESHOLD;
}

/* The run may continue one of which `before` blocks were noted already. */
void threshold_note_run(struct threshold *threshold, uint32_t before, uint32_t length);
/* Records a request, after its runs. Every REQUESTS_PER_UPDATE requests, this updates the value. */
void threshold_note_request(struct threshold *threshold, bool is_read, uint32_t blocks);
