/* Drives a controller by hand, through the library's public interface. */
#pragma once

#include "tests/support/test.h"

#include "hiods-control.h"

struct driven {
    struct hiods_controller *controller;
    const struct hiods_decision *decision;
};

/* The controller has this one setting, or none, and was started at time 0. */
struct driven controller_with(const char *setting);

const struct hiods_decision *observe(struct driven *driven, struct hiods_event event);
const struct hiods_decision *tick(struct driven *driven, int64_t time_ns, double target_iops);
/* A write that did not have to wait is complete. */
void complete(struct driven *driven, int64_t started_ns, int64_t finish_ns, uint32_t operations);
