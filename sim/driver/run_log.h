/* A run can report what happens in it as it goes, for the logs that the command line writes. */
#pragma once

#include "control/hiods-control.h"

/* Each function is optional. */
struct run_log {
    /* Sees each event that the controller is told, with the decision that followed. */
    void (*controller)(void *context, const struct hiods_event *event,
                       const struct hiods_decision *decision);
    void *context;
};
