/* A run can report what happens in it as it goes, for the logs that the command line writes. */
#pragma once

#include "hiods-control.h"
#include "results/result.h"

struct request_timing {
    struct request
        request; /* The request without its content, and with the time when it was due. */
    uint64_t number;
    int64_t issued_ns, finish_ns; /* All three times count from the first measured request. */
    enum dedup_mode mode;
    int64_t stage_ns[STAGES];
};

/* Each function is optional. They are called in order, but perhaps late and on another thread. */
struct run_log {
    /* Sees each event that the controller is told, with the decision that followed. */
    void (*controller)(void *context, const struct hiods_event *event,
                       const struct hiods_decision *decision);
    /* Sees each measured request once its finish is known, which is not always in order. */
    void (*request)(void *context, const struct request_timing *timing);
    /* Learns the time of the first measured request, on the clock of the controller's events. */
    void (*began)(void *context, int64_t first_ns);
    void *context;
};
