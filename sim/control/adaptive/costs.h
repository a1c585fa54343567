/* What each kind of work costs, as running means of what the engine reports. */
#pragma once

#include "hiods-control.h"

/* Each is 0 until that work has been seen. */
struct costs {
    double block_ns[2]; /* A thread needs this long for each block of a write, by its mode. */
    double step_ns;     /* It needs this long for a background step, */
    double device_ns;   /* and the device this long for a request. */
    /* Unlike `block_ns`, this keeps its value while nothing is served inline. */
    double measured_inline_ns;
    double duplicate_share;  /* Of the blocks that were looked up, this share were duplicates. */
    bool last_was_duplicate; /* The latest write went inline, and had nothing but duplicates. */
};

void costs_observe(struct costs *costs, const struct hiods_event *completion, uint64_t duplicates);
