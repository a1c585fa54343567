/* HIODS's Feedback Loop Controller (Listing 4.1 of the thesis): turns the shortfall in throughput
 * into a pause between background operations. */
#pragma once

#include "config/option.h"

struct pid_options {
    double kp, ki, kd;
    /* Beyond the listing. All zero, they change nothing. */
    bool anti_windup;
    int64_t min_delay_ns, max_delay_ns, derivative_filter_ns;
};

extern const struct option pid_options[];

/* Zeroed but for its options, it is in the listing's starting state. */
struct pid {
    struct pid_options options;
    double integral, previous_error, derivative;
};

/* The delay in nanoseconds after `dt` seconds at the measured throughput. Negative means none. */
double pid_update(struct pid *pid, double target_iops, double measured_iops, double dt);
