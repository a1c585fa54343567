#include "control/controller.h"

#include <math.h>

static const char *const background_modes[] = {"off", "unthrottled", "pid", NULL};

#define FIELD(name) offsetof(struct controller_options, name)
const struct option controller_options[] = {
    {"controller.target_iops", OPTION_REAL, FIELD(target_iops), .min = 1e-3, .max = 1e9,
     .unit = "ops/s",
     .help = "The goal. If null: the phase's rate, or the rate that the trace offers."},
    {"controller.period", OPTION_DURATION, FIELD(period_ns), "1s", .min = MILLISECOND, .max = DAY,
     .help = "Time between the measurements that drive the switch and the PID."},
    {"background.mode", OPTION_CHOICE, FIELD(background_mode), "pid", .choices = background_modes,
     .help = "How the background job is paced. With `off`, dirty blocks are never deduplicated."},
    {"background.sleep", OPTION_DURATION, FIELD(background_sleep_ns), "1min", .min = MILLISECOND,
     .max = 365.0 * DAY, .help = "How long the job sleeps once it finds the DirtyQueue empty."},
    {"background.idle", OPTION_DURATION, FIELD(idle_ns), "1s", .max = DAY,
     .help = "Work for idle time starts this long after the last request."},
    {"background.inline_limit_iops", OPTION_REAL, FIELD(inline_limit_iops), .min = 1, .max = 1e9,
     .unit = "ops/s", .help = "Limits the job in inline mode. If null it runs flat out."},
    {0},
};

static void set_spacing(struct controller *controller)
{
    double limit = controller->options.inline_limit_iops;
    controller->spacing_ns =
        controller_mode(controller) == MODE_INLINE && !isnan(limit) ? transfer_ns(1, limit) : 0;
}

void controller_init(struct controller *controller, const struct config *config,
                     enum dedup_mode mode, bool switches)
{
    *controller = (struct controller){.switches = switches, .last_exit_ns = -NEVER / 2};
    struct switch_options rule;
    config_read(config, controller_options, &controller->options);
    config_read(config, pid_options, &controller->pid.options);
    config_read(config, switch_options, &rule);
    if (!switches)
        rule.initial_mode = mode;
    mode_switch_init(&controller->mode_switch, &rule);
    controller->threads = config_number(config, "cpu.threads");
    set_spacing(controller);
}

static int64_t background_delay_ns(struct controller *controller,
                                   const struct measurement *measurement, double dt)
{
    if (controller_mode(controller) != MODE_OFFLINE ||
        controller->options.background_mode != BACKGROUND_PID || isnan(measurement->target_iops))
        return 0;
    double delay_ns = pid_update(&controller->pid, measurement->target_iops, measurement->iops, dt);
    /* The listing has no upper bound. A day only keeps the clock from overflowing. */
    return llround(fmin(fmax(delay_ns, 0), (double)DAY));
}

bool controller_evaluate(struct controller *controller, int64_t now_ns, double target_iops)
{
    double dt = to_seconds(now_ns - controller->period_start_ns);
    double operations = (double)controller->operations;
    struct measurement measurement = {
        .iops = operations / dt,
        .target_iops = target_iops,
        .stress_share = operations > 0 ? (double)controller->stressed / operations : 0,
        .quiet_ns = now_ns - controller->last_exit_ns,
        .serving_share = to_seconds(controller->serving_ns) / dt / controller->threads,
        .demand_share = to_seconds(controller->demand_ns) / dt,
    };
    controller->period_start_ns = now_ns;
    controller->operations = controller->stressed = 0;
    controller->serving_ns = controller->demand_ns = 0;

    bool changed =
        controller->switches && mode_switch_update(&controller->mode_switch, &measurement);
    controller->delay_ns = background_delay_ns(controller, &measurement, dt);
    set_spacing(controller);
    return changed;
}
