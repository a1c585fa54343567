#include "control/thesis/mode_switch.h"

#include <inttypes.h>
#include <stdio.h>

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
    bool is_inline = mode_switch->mode == HIODS_INLINE;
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
    mode_switch->mode = is_inline ? HIODS_OFFLINE : HIODS_INLINE;
    mode_switch->streak = 0;
    return true;
}
