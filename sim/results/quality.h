/* How well a run kept to its goal, judged from its time series. */
#pragma once

#include "results/result.h"

extern const struct option quality_options[];

/* Fills in the summary from `goal_met` to `unreclaimed_gib_s`. If `goal_steps`, each change of the
 * goal is a step to settle after. The rate that a trace offers changes all the time, and is not. */
void judge_control(const struct config *config, bool goal_steps, struct result *result);
