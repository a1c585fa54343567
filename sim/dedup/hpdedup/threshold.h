/* A stream's spatial-locality threshold, from section IV-C: the shortest run of duplicates to
 * share. */
#pragma once

#include "kernel/base.h"

enum { FIRST_THRESHOLD = 16, LONGEST_COUNTED = 64, REQUESTS_PER_UPDATE = 1000 };

/* The vectors V_w and V_r are used only through their means, so their sums are all that is kept. */
struct lengths {
    double count, sum;
};

/* Zeroed, it is at its start. */
struct threshold {
    uint32_t value; /* 0 stands for FIRST_THRESHOLD */
    struct lengths duplicates, reads;
    uint64_t requests, read_requests;
    uint64_t blocks, duplicate_blocks; /* written since the last update */
    double previous_ratio;
};

static inline uint32_t threshold_value(const struct threshold *threshold)
{
    return threshold->value ? threshold->value : FIRST_THRESHOLD;
}

void threshold_note_run(struct threshold *threshold, uint32_t length);
/* Ends a request, after its runs. Every so often this updates the value. */
void threshold_note_request(struct threshold *threshold, bool is_read, uint32_t blocks);
