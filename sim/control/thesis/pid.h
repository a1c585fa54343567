/* HIODS's Feedback Loop Controller (Listing 4.1 of the thesis): turns the shortfall in throughput
 * into a pause between background operations. */
#pragma once

#include "base/base.h"

struct pid_options {
    double kp, ki, kd;
    /* The listing does not have these. While they are zero they change nothing. */
    bool anti_windup;
    int64_t min_delay_ns, max_delay_ns, derivative_filter_ns;
};

/* The listing starts with everything but the options at zero. */
struct pid {
    struct pid_options options;
    double integral, previous_error, derivative;
};

/* Returns the delay in nanoseconds after `dt` seconds at the measured throughput. A negative delay
 * means none. */
double pid_update(struct pid *pid, double target_iops, double measured_iops, double dt);
