/* HIODS's Feedback Loop Controller (Listing 4.1 of the thesis): turns the shortfall in throughput
 * into a pause between background operations. */
#pragma once

#include "config/option.h"

struct pid_options {
    double kp, ki, kd;
};

extern const struct option pid_options[];

/* Zeroed but for its options, it is in the listing's starting state. */
struct pid {
    struct pid_options options;
    double integral, previous_error;
};

/* The delay in nanoseconds after `dt` seconds at the measured throughput. Negative means none. */
double pid_update(struct pid *pid, double target_iops, double measured_iops, double dt);
