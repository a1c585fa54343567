#include "tests/support/inputs.h"

#include "results/quality.h"

/* Samples of 2 s. The goal steps from 100 to 200, and the last sample has none. */
TEST(control_quality_matches_a_series_worked_by_hand)
{
    static const double series[][3] = {/* goal, throughput, dirty GiB */
                                       {100, 80, 1},  {100, 130, 3}, {200, 150, 3}, {200, 199, 2},
                                       {200, 100, 1}, {200, 220, 0}, {NAN, 0, 0}};
    struct result *result = keep(calloc(1, sizeof *result), free);
    result->samples = keep(calloc(COUNT_OF(series), sizeof *result->samples), free);
    for (size_t at = 0; at < COUNT_OF(series); at++)
        result->samples[result->sample_count++] =
            (struct sample){.t_s = 2.0 * (double)(at + 1),
                            .dt_s = 2,
                            .target_iops = series[at][0],
                            .iops = series[at][1],
                            .dirty_blocks = series[at][2] * 262144};
    result->summary.requests = 1758;
    judge_control(config_of("{}"), &(struct conduct){.goal_steps = true}, result);
    assert_exactly(result->summary.under_goal_share, 0.5);
    assert_exactly(result->summary.goal_met, 0);
    assert_exactly(result->summary.shortfall_ops, 2 * (20 + 50 + 100));
    assert_exactly(result->summary.settling_s, 6);
    assert_exactly(result->summary.overshoot, 0.3);
    assert_exactly(result->summary.unreclaimed_gib_s, 1 + 4 + 6 + 5 + 3 + 1);
}

/* The goal rises fivefold at 1.25 s, and there is a pause from 2.25 s to 3.5 s. */
TEST(a_sample_in_which_the_goal_changes_is_held_to_its_mean)
{
    const struct summary *summary =
        &simulation(config_of("{'workload': {'pacing': 'even', 'phases': ["
                              "{'write': '1000KiB', 'rate_iops': 200},"
                              "{'write': '4000KiB', 'rate_iops': 1000}, {'duration': '1250ms'},"
                              "{'write': '8000KiB', 'rate_iops': 1000}]}}"),
                    NULL)
             ->summary;
    assert_exactly(summary->goal_met, 1);
    assert_exactly(summary->shortfall_ops, 0);
}

/* The workload lasts a second, at exactly its rate. The job wakes and drains 0.3 s later. */
TEST(a_short_drain_does_not_count_against_the_goal)
{
    const struct result *result =
        simulation(config_of("{'scheme': 'offline', " ROUND_COSTS
                             ", 'replay.drain': 'timed', 'background.sleep': '1300ms', "
                             "'workload': {'content': 'unique', 'pacing': 'even', 'phases': "
                             "[{'write': '4000KiB', 'rate_iops': 1000}]}}"),
                   NULL);
    assert_exactly(result->summary.shortfall_ops, 0);
    ck_assert_double_gt(result->summary.unreclaimed_gib_s, 0);
}
