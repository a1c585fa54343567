#include "results/quality.h"
#include "control/in_config.h"
#include "results/conclusions/prose.h"

#include <math.h>
#include <string.h>

struct quality_options {
    double tolerance, share;
};

const struct hiods_option quality_options[] = {
    {"results.goal_tolerance", HIODS_REAL, offsetof(struct quality_options, tolerance), "0.01",
     .max = 1, .help = "A sample is under the goal if it falls short by more than this share."},
    {"results.goal_share", HIODS_REAL, offsetof(struct quality_options, share), "0.95", .max = 1,
     .help = "The goal is met if the run is not under it for this share of the time."},
    {0},
};

static void judge_throughput(const struct quality_options *options, const struct conduct *conduct,
                             struct result *result)
{
    double goal_s = 0, under_s = conduct->backlog.seconds, shortfall = conduct->backlog.growth;
    double settling_s = conduct->backlog.last_s, overshoot = 0;
    double step_s = 0, previous_goal = NAN;
    for (size_t at = 0; at < result->sample_count; at++) {
        const struct sample *sample = &result->samples[at];
        double goal = sample->target_iops;
        if (conduct->goal_steps && goal != previous_goal)
            step_s = sample->t_s - sample->dt_s;
        previous_goal = goal;
        if (isnan(goal))
            continue;
        goal -= sample->waived_iops;
        goal_s += sample->dt_s;
        /* One request more or less is only where the sample happens to end. */
        double missing = (goal - sample->iops) * sample->dt_s;
        if (!sample->must_keep_up && missing > options->tolerance * goal * sample->dt_s + 1) {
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
    summary->under_goal_share = fmin(under_s / goal_s, 1);
    summary->shortfall_ops = fmin(shortfall, summary->requests);
    summary->settling_s = settling_s;
    summary->overshoot = overshoot;
}

double dirty_block_seconds(const struct result *result)
{
    double sum = result->sample_count ? 0 : NAN, previous = 0;
    for (size_t at = 0; at < result->sample_count; at++) {
        sum += (previous + result->samples[at].dirty_blocks) / 2 * result->samples[at].dt_s;
        previous = result->samples[at].dirty_blocks;
    }
    return sum;
}

static void add_reason(struct result *result, const char *reason)
{
    char *text = result->missed_because;
    size_t used = strlen(text);
    snprintf(text + used, sizeof result->missed_because - used, "%s%s", used ? ", " : "", reason);
}

static struct quantity_text duration(double ns)
{
    return quantity_rounded(ns, DIMENSION_TIME);
}

static void give_verdict(const struct quality_options *options, int64_t bound_ns,
                         int64_t far_behind_ns, struct result *result)
{
    struct summary *summary = &result->summary;
    char reason[128];
    if (isnan(summary->under_goal_share) && bound_ns == UNSET)
        return;
    if (bound_ns != UNSET && summary->latency_p99_us > (double)bound_ns / 1e3) {
        snprintf(reason, sizeof reason, "p99 is over %s", duration((double)bound_ns).text);
        add_reason(result, reason);
    }
    if (far_behind_ns > 0) {
        snprintf(reason, sizeof reason, "fell %s behind", duration((double)far_behind_ns).text);
        add_reason(result, reason);
    } else if (1 - summary->under_goal_share < options->share) {
        snprintf(reason, sizeof reason, "too slow %.3g%% of the time",
                 100 * summary->under_goal_share);
        add_reason(result, reason);
    }
    summary->goal_met = !*result->missed_because;
}

static void describe_goal(const struct quality_options *options, const struct conduct *conduct,
                          int64_t bound_ns, struct result *result)
{
    double least = INFINITY, most = 0;
    bool keeps_up = false;
    for (const struct sample *sample = result->samples;
         sample && sample < result->samples + result->sample_count; sample++) {
        keeps_up |= sample->must_keep_up;
        least = fmin(least, sample->target_iops);
        most = fmax(most, sample->target_iops);
    }
    struct prose goal = {0};
    if (!isnan(result->summary.under_goal_share)) {
        if (keeps_up || (least < most && !conduct->goal_steps))
            say(&goal, "keep up with the requests");
        else if (least < most)
            say(&goal, "serve each phase's rate, up to %s requests a second,", COUNT_TEXT(most));
        else
            say(&goal, "serve %s requests a second", quantity_rounded(most, DIMENSION_NONE).text);
        say(&goal, " %g%% of the time, and never fall more than %s behind", 100 * options->share,
            TIME_TEXT((double)conduct->tolerable_lag_ns));
    }
    if (bound_ns != UNSET)
        say(&goal, "%s p99 of at most %s", *goal.text ? ", with a" : "have a",
            TIME_TEXT((double)bound_ns));
    snprintf(result->goal, sizeof result->goal, "%.*s", (int)sizeof result->goal - 1, goal.text);
}

void judge_control(const struct config *config, const struct conduct *conduct,
                   struct result *result)
{
    struct quality_options options;
    struct controller_options controller = controller_options_of(config);
    config_read(config, quality_options, &options);
    judge_throughput(&options, conduct, result);
    give_verdict(&options, controller.target_latency_ns, conduct->far_behind_ns, result);
    describe_goal(&options, conduct, controller.target_latency_ns, result);
    result->summary.unreclaimed_gib_s =
        dirty_block_seconds(result) * (double)config_general(config).block_size / GIB;
}
