#include "control/pid.h"

#include <math.h>

#define FIELD(name) offsetof(struct pid_options, name)
const struct option pid_options[] = {
    {"controller.pid.kp", OPTION_REAL, FIELD(kp), "5", .max = 1e9, .unit = "ns per op/s",
     .help = "Proportional gain."},
    {"controller.pid.ki", OPTION_REAL, FIELD(ki), "0.15", .max = 1e9, .unit = "ns per op",
     .help = "Integral gain."},
    {"controller.pid.kd", OPTION_REAL, FIELD(kd), "0.25", .max = 1e9, .unit = "ns per op/s²",
     .help = "Derivative gain."},
    {"controller.pid.min_delay", OPTION_DURATION, FIELD(min_delay_ns), "0", .max = DAY,
     .help = "The least delay, if above 0."},
    {"controller.pid.max_delay", OPTION_DURATION, FIELD(max_delay_ns), .min = 1, .max = DAY,
     .help = "The greatest delay. If null there is none, as in the thesis."},
    {"controller.pid.anti_windup", OPTION_BOOLEAN, FIELD(anti_windup), "false",
     .help = "Keep the integral term from 0 to `max_delay`, so that it never has to unwind."},
    {"controller.pid.derivative_filter", OPTION_DURATION, FIELD(derivative_filter_ns), "0",
     .max = DAY, .help = "The time constant of a low-pass filter on the derivative."},
    {0},
};

double pid_update(struct pid *pid, double target_iops, double measured_iops, double dt)
{
    const struct pid_options *options = &pid->options;
    double error = target_iops - measured_iops;
    double most_ns = options->max_delay_ns > 0 ? (double)options->max_delay_ns : INFINITY;

    pid->integral += error * dt;
    if (options->anti_windup)
        pid->integral = fmin(fmax(pid->integral, 0), most_ns / options->ki);

    double kept = to_seconds(options->derivative_filter_ns);
    pid->derivative = (kept * pid->derivative + error - pid->previous_error) / (kept + dt);
    pid->previous_error = error;

    double delay_ns =
        options->kp * error + options->ki * pid->integral + options->kd * pid->derivative;
    if (options->min_delay_ns > 0)
        delay_ns = fmax(delay_ns, (double)options->min_delay_ns);
    return fmin(delay_ns, most_ns);
}
