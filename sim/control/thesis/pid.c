#include "control/thesis/pid.h"

#include <math.h>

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
