#include "control/pid.h"

#define FIELD(name) offsetof(struct pid_options, name)
const struct option pid_options[] = {
    {"controller.pid.kp", OPTION_REAL, FIELD(kp), "5", .max = 1e9, .unit = "ns per op/s",
     .help = "Proportional gain."},
    {"controller.pid.ki", OPTION_REAL, FIELD(ki), "0.15", .max = 1e9, .unit = "ns per op",
     .help = "Integral gain."},
    {"controller.pid.kd", OPTION_REAL, FIELD(kd), "0.25", .max = 1e9, .unit = "ns per op/s²",
     .help = "Derivative gain."},
    {0},
};

double pid_update(struct pid *pid, double target_iops, double measured_iops, double dt)
{
    const struct pid_options *options = &pid->options;
    double error = target_iops - measured_iops;
    double derivative = (error - pid->previous_error) / dt;
    pid->integral += error * dt;
    pid->previous_error = error;
    return options->kp * error + options->ki * pid->integral + options->kd * derivative;
}
