#include "control/mode_switch.h"

#include <inttypes.h>
#include <stdio.h>

const char *const mode_names[] = {"inline", "offline", NULL};

static const char *const detector_names[] = {"gap", "utilisation", NULL};

#define FIELD(name) offsetof(struct switch_options, name)
const struct option switch_options[] = {
    {"controller.initial_mode", OPTION_CHOICE, FIELD(initial_mode), "inline", .choices = mode_names,
     .help = "The mode that `hiods` starts in."},
    {"controller.stress.gap", OPTION_DURATION, FIELD(stress_gap_ns), "3ms", .max = DAY,
     .help = "A request is in stress if it enters sooner than this after the last one left."},
    {"controller.stress.share", OPTION_REAL, FIELD(stress_share), "0.9", .max = 1,
     .help = "The engine is under stress if at least this share of a period's requests are."},
    {"controller.stress.recent", OPTION_DURATION, FIELD(recent_ns), "1s", .max = DAY,
     .help = "Stress also needs a request at most this long before the measurement."},
    {"controller.to_offline_after", OPTION_INTEGER, FIELD(to_offline_after), "3", .min = 1,
     .max = 1e6, .unit = "measurements",
     .help = "Go offline after this many in a row under stress and below the goal."},
    {"controller.to_inline_after", OPTION_INTEGER, FIELD(to_inline_after), "3", .min = 1,
     .max = 1e6, .unit = "measurements",
     .help = "Go inline after this many in a row without stress."},
    {"controller.stress.detector", OPTION_CHOICE, FIELD(detector), "gap", .choices = detector_names,
     .help = "What counts as stress: the thesis's short gaps, or a busy engine."},
    {"controller.stress.high_utilisation", OPTION_REAL, FIELD(high_utilisation), "0.9", .max = 1,
     .help = "`utilisation`: stress is a request waiting or in service this share of the time."},
    {"controller.stress.low_utilisation", OPTION_REAL, FIELD(low_utilisation), "0.45", .max = 1,
     .help = "`utilisation`: offline, stress lasts while serving requests takes this share."},
    {"controller.tolerance", OPTION_REAL, FIELD(tolerance), "0", .max = 1,
     .help = "The switch takes throughput within this share of the goal as meeting it."},
    {0},
};

void mode_switch_init(struct mode_switch *mode_switch, const struct switch_options *options)
{
    *mode_switch = (struct mode_switch){.options = *options, .mode = options->initial_mode};
}

static bool calls_for_change(const struct switch_options *options, bool is_inline,
                             const struct measurement *measurement)
{
    bool below_goal = measurement->iops < (1 - options->tolerance) * measurement->target_iops;
    if (options->detector == DETECTOR_UTILISATION) {
        bool pressed = below_goal && measurement->demand_share >= options->high_utilisation;
        return is_inline ? pressed
                         : !pressed && measurement->serving_share < options->low_utilisation;
    }
    bool stressed = measurement->iops > 0 && measurement->stress_share >= options->stress_share &&
                    measurement->quiet_ns <= options->recent_ns;
    return is_inline ? stressed && below_goal : !stressed;
}

bool mode_switch_update(struct mode_switch *mode_switch, const struct measurement *measurement)
{
    const struct switch_options *options = &mode_switch->options;
    bool is_inline = mode_switch->mode == MODE_INLINE;
    bool wants_change = calls_for_change(options, is_inline, measurement);
    mode_switch->streak = wants_change ? mode_switch->streak + 1 : 0;
    if (mode_switch->streak < (is_inline ? options->to_offline_after : options->to_inline_after))
        return false;

    if (is_inline)
        snprintf(mode_switch->reason, sizeof mode_switch->reason,
                 "under stress and below the goal %" PRId64 " times in a row (%.0f of %.0f ops/s)",
                 mode_switch->streak, measurement->iops, measurement->target_iops);
    else
        snprintf(mode_switch->reason, sizeof mode_switch->reason,
                 "no stress %" PRId64 " times in a row (%.0f ops/s)", mode_switch->streak,
                 measurement->iops);
    mode_switch->mode = is_inline ? MODE_OFFLINE : MODE_INLINE;
    mode_switch->streak = 0;
    return true;
}
