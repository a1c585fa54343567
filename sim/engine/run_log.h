/* A run can report what happens in it as it goes, for the logs that the command line writes. */
#pragma once

#include "hiods-control.h"
#include "results/result.h"

/* The application's io has one of these as its `timing` while requests are logged. */
struct request_timing {
    struct request request; /* Its content is gone, and its time is when it was due. */
    uint64_t number;
    int64_t issued_ns, finish_ns; /* All three times count from the first measured request. */
    bool reached_engine;
    enum dedup_mode mode;
    int64_t
        stage_ns[STAGES]; /* The engine adds these up, but for the device, which has the rest. */
};

/* Each function is optional. */
struct run_log {
    /* Sees each event that the controller is told, with the decision that followed. */
    void (*controller)(void *context, const struct hiods_event *event,
                       const struct hiods_decision *decision);
    /* Sees each measured request once its finish is known, which is not always in order. */
    void (*request)(void *context, const struct request_timing *timing);
    void *context;
};
