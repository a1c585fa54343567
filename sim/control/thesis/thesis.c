/* The Deduplication Controller of the HIODS thesis. It measures each period's requests. At the end
 * of the period the mode switch sets the whole engine's mode, and in offline mode the PID sets the
 * pause between background steps. The job sleeps for a fixed time whenever it runs out of work. */
#include "base/base.h"
#include "control/thesis/mode_switch.h"
#include "control/thesis/pause.h"
#include "control/thesis/pid.h"
#include "hiods-plugin.h"

#include <math.h>

/* These sums cover the period that is under way. */
struct period {
    int64_t start_ns;
    uint64_t operations, stressed;
    int64_t serving_ns, demand_ns;
};

struct thesis {
    struct hiods_engine engine;
    int64_t sleep_ns;
    double inline_limit_iops;
    struct mode_switch mode_switch;
    struct pid pid;
    bool carries;
    struct pause pause;
    struct period period;
    int64_t last_exit_ns;
};

static const char *const mode_names[] = {"inline", "offline", NULL};
static const char *const detector_names[] = {"gap", "utilisation", NULL};

#define FIELD(name) offsetof(struct thesis, name)
#define RULE(name) FIELD(mode_switch.options.name)
#define PID(name) FIELD(pid.options.name)
static const struct hiods_option options[] = {
    {"background.sleep", HIODS_DURATION, FIELD(sleep_ns), "1min", .min = MILLISECOND,
     .max = 365.0 * DAY, .help = "How long the job sleeps once it finds the DirtyQueue empty."},
    {"background.inline_limit_iops", HIODS_REAL, FIELD(inline_limit_iops), .min = 1, .max = 1e9,
     .unit = "ops/s", .help = "Limits the job in inline mode. If null it runs flat out."},
    {"controller.initial_mode", HIODS_CHOICE, RULE(initial_mode), "inline", .choices = mode_names,
     .help = "The mode that `hiods` starts in."},
    {"controller.stress.gap", HIODS_DURATION, RULE(stress_gap_ns), "3ms", .max = DAY,
     .help = "A request is in stress if it enters sooner than this after the last one left."},
    {"controller.stress.share", HIODS_REAL, RULE(stress_share), "0.9", .max = 1,
     .help = "The engine is under stress if at least this share of a period's requests are."},
    {"controller.stress.recent", HIODS_DURATION, RULE(recent_ns), "1s", .max = DAY,
     .help = "Stress also needs a request at most this long before the measurement."},
    {"controller.to_offline_after", HIODS_INTEGER, RULE(to_offline_after), "3", .min = 1,
     .max = 1e6, .unit = "measurements",
     .help = "Go offline after this many in a row under stress and below the goal."},
    {"controller.to_inline_after", HIODS_INTEGER, RULE(to_inline_after), "3", .min = 1, .max = 1e6,
     .unit = "measurements", .help = "Go inline after this many in a row without stress."},
    {"controller.stress.detector", HIODS_CHOICE, RULE(detector), "gap", .choices = detector_names,
     .help = "What counts as stress: the thesis's short gaps, or a busy engine."},
    {"controller.stress.high_utilisation", HIODS_REAL, RULE(high_utilisation), "0.9", .max = 1,
     .help =
         "`utilisation`: stress is a request in the engine or the device this share of the time."},
    {"controller.stress.low_utilisation", HIODS_REAL, RULE(low_utilisation), "0.45", .max = 1,
     .help = "`utilisation`: offline, stress lasts while serving requests takes this share."},
    {"controller.tolerance", HIODS_REAL, RULE(tolerance), "0", .max = 1,
     .help = "The switch takes throughput within this share of the goal as meeting it."},
    {"controller.pid.kp", HIODS_REAL, PID(kp), "5", .max = 1e9, .unit = "ns per op/s",
     .help = "Proportional gain."},
    {"controller.pid.ki", HIODS_REAL, PID(ki), "0.15", .max = 1e9, .unit = "ns per op",
     .help = "Integral gain."},
    {"controller.pid.kd", HIODS_REAL, PID(kd), "0.25", .max = 1e9, .unit = "ns per op/s²",
     .help = "Derivative gain."},
    {"controller.pid.min_delay", HIODS_DURATION, PID(min_delay_ns), "0", .max = DAY,
     .help = "The least delay, if above 0."},
    {"controller.pid.max_delay", HIODS_DURATION, PID(max_delay_ns), .min = 1, .max = DAY,
     .help = "The greatest delay. If null there is none, as in the thesis."},
    {"controller.pid.anti_windup", HIODS_BOOLEAN, PID(anti_windup), "false",
     .help = "Keep the integral term from 0 to `max_delay`, so that it never has to unwind."},
    {"controller.pid.derivative_filter", HIODS_DURATION, PID(derivative_filter_ns), "0", .max = DAY,
     .help = "The time constant of a low-pass filter on the derivative."},
    {"controller.pid.carry", HIODS_BOOLEAN, FIELD(carries), "false",
     .help =
         "Take what a pause overslept off the next ones, so that their mean is the PID's delay."},
    {0},
};

static void init(void *state, const struct hiods_engine *engine, struct hiods_decision *decision)
{
    struct thesis *thesis = state;
    thesis->engine = *engine;
    thesis->mode_switch.mode = engine->mode_is_fixed
                                   ? engine->fixed_mode
                                   : (enum hiods_mode)thesis->mode_switch.options.initial_mode;
    decision->mode = thesis->mode_switch.mode;
    thesis->last_exit_ns = -NEVER / 2;
}

static void start(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    struct thesis *thesis = state;
    thesis->period.start_ns = event->time_ns;
    decision->not_before_ns = event->time_ns + thesis->sleep_ns;
}

static void job_asks(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    struct thesis *thesis = state;
    pause_end(&thesis->pause, event->time_ns);
    decision->not_before_ns = event->time_ns + (event->backlog_steps ? 0 : thesis->sleep_ns);
}

static void completion(void *state, const struct hiods_event *event,
                       struct hiods_decision *decision)
{
    struct thesis *thesis = state;
    if (event->work == HIODS_BACKGROUND) {
        double limit = thesis->inline_limit_iops;
        bool limited = thesis->mode_switch.mode == HIODS_INLINE && !isnan(limit);
        decision->not_before_ns = event->issued_ns + (limited ? transfer_ns(1, limit) : 0);
        if (thesis->carries)
            decision->delay_ns = pause_begin(&thesis->pause, event->time_ns);
        return;
    }
    /* Of a request that stands for several operations, only the first can follow a gap. */
    struct period *period = &thesis->period;
    bool after_gap =
        event->started_ns - thesis->last_exit_ns >= thesis->mode_switch.options.stress_gap_ns;
    period->operations += event->operations;
    period->stressed += event->operations - (after_gap && event->operations > 0);
    period->serving_ns += event->time_ns - event->started_ns;
    /* A client that waits for the device keeps the system as busy as one that waits for a thread.
     */
    period->demand_ns += max_i64(
        0, event->time_ns - max_i64(event->issued_ns - event->device_ns, thesis->last_exit_ns));
    thesis->last_exit_ns = max_i64(thesis->last_exit_ns, event->time_ns);
}

static int64_t background_delay_ns(struct thesis *thesis, const struct measurement *measurement,
                                   double dt)
{
    if (thesis->mode_switch.mode != HIODS_OFFLINE || isnan(measurement->target_iops) ||
        thesis->engine.background_mode != HIODS_BACKGROUND_PACED)
        return 0;
    double delay_ns = pid_update(&thesis->pid, measurement->target_iops, measurement->iops, dt);
    /* The listing has no upper bound. A day only keeps the clock from overflowing. */
    return llround(fmin(fmax(delay_ns, 0), (double)DAY));
}

static void tick(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    struct thesis *thesis = state;
    const struct period *period = &thesis->period;
    double dt = to_seconds(event->time_ns - period->start_ns);
    if (dt <= 0)
        return;
    double operations = (double)period->operations;
    struct measurement measurement = {
        .iops = operations / dt,
        .target_iops = event->target_iops,
        .stress_share = operations > 0 ? (double)period->stressed / operations : 0,
        .quiet_ns = event->time_ns - thesis->last_exit_ns,
        .serving_share = to_seconds(period->serving_ns) / dt / thesis->engine.threads,
        .demand_share = to_seconds(period->demand_ns) / dt,
    };
    thesis->period = (struct period){.start_ns = event->time_ns};

    if (!thesis->engine.mode_is_fixed && mode_switch_update(&thesis->mode_switch, &measurement)) {
        decision->mode = thesis->mode_switch.mode;
        decision->reason = thesis->mode_switch.reason;
    }
    decision->delay_ns = thesis->pause.mean_ns = background_delay_ns(thesis, &measurement, dt);
}

static const char *const pid_keys[] = {
    "controller.pid.kp=0.1:10000:log",      "controller.pid.ki=0.001:1000:log",
    "controller.pid.kd=0.001:100:log",      "controller.pid.min_delay=1ns:10ms:log",
    "controller.pid.max_delay=10us:1s:log", "controller.pid.anti_windup=false,true",
    "controller.pid.carry=false,true",      NULL};
static const char *const starving[] = {"background.mode=pid", "controller.pid.min_delay=1s",
                                       "controller.pid.max_delay=1s", NULL};

const struct hiods_controller_type thesis_controller = {
    .name = "thesis",
    .state_size = sizeof(struct thesis),
    .options = options,
    .init = init,
    .start = start,
    .tick = tick,
    .job_asks = job_asks,
    .completion = completion,
    .tuning_ranges = pid_keys,
    .starving_settings = starving,
};
