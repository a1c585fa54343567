#include "results/quality.h"

#include <math.h>

struct quality_options {
    double tolerance, share;
};

const struct option quality_options[] = {
    {"results.goal_tolerance", OPTION_REAL, offsetof(struct quality_options, tolerance), "0.01",
     .max = 1, .help = "A sample is under the goal if it falls short by more than this share."},
    {"results.goal_share", OPTION_REAL, offsetof(struct quality_options, share), "0.95", .max = 1,
     .help = "The goal is met if the run is not under it for this share of the time."},
    {0},
};

static void judge_throughput(const struct quality_options *options, bool goal_steps,
                             struct result *result)
{
    double goal_s = 0, under_s = 0, shortfall = 0, settling_s = 0, overshoot = 0;
    double step_s = 0, previous_goal = NAN;
    for (size_t at = 0; at < result->sample_count; at++) {
        const struct sample *sample = &result->samples[at];
        double goal = sample->target_iops;
        if (goal_steps && goal != previous_goal)
            step_s = sample->t_s - sample->dt_s;
        previous_goal = goal;
        if (isnan(goal))
            continue;
        goal -= sample->waived_iops;
        goal_s += sample->dt_s;
        /* One request more or less is only where the sample happens to end. */
        double missing = (goal - sample->iops) * sample->dt_s;
        if (missing > options->tolerance * goal * sample->dt_s + 1) {
            under_s += sample->dt_s;
            shortfall += missing;
            settling_s = fmax(settling_s, sample->t_s - step_s);
        }
        if (goal > 0)
            overshoot = fmax(overshoot, sample->iops / goal - 1);
    }
    if (goal_s == 0)
        return;
    struct summary *summary = &result->summary;
    summary->under_goal_share = under_s / goal_s;
    summary->goal_met = 1 - summary->under_goal_share >= options->share;
    summary->shortfall_ops = shortfall;
    summary->settling_s = settling_s;
    summary->overshoot = overshoot;
}

static double dirty_block_seconds(const struct result *result)
{
    double sum = result->sample_count ? 0 : NAN, previous = 0;
    for (size_t at = 0; at < result->sample_count; at++) {
        sum += (previous + result->samples[at].dirty_blocks) / 2 * result->samples[at].dt_s;
        previous = result->samples[at].dirty_blocks;
    }
    return sum;
}

void judge_control(const struct config *config, bool goal_steps, struct result *result)
{
    struct quality_options options;
    config_read(config, quality_options, &options);
    judge_throughput(&options, goal_steps, result);
    result->summary.unreclaimed_gib_s =
        dirty_block_seconds(result) * (double)config_general(config).block_size / GIB;
}
