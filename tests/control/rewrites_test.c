/* The adaptive controller on bursts that overwrite, and on duplicates that would wear the device.
 *
 * With these costs an offline write takes 41 us over a dirty block, 51 us or more over a
 * deduplicated one, and 62 us inline. So only the first keeps up with a write every 45 us. */
#include "tests/support/inputs.h"

#include "results/result.h"

enum { BURST = 10000 };

static const struct summary *bursts(int count, int span_blocks, const char *gap, const char *last)
{
    char *phases = "";
    for (int at = 0; at < count; at++)
        phases = format("%s{'write': %d, 'rate_iops': 22222}, {'duration': '%s'}, ", phases,
                        BURST * 4096, gap);
    struct config *config =
        config_of("{" ROUND_COSTS ", 'controller.policy': 'adaptive', 'replay.drain': 'timed', "
                  "'results.sample_period': '20ms', 'workload': {'content': 'unique', 'access': "
                  "'sequential', 'pacing': 'open', 'span': %d, 'phases': [%s%s]}}",
                  span_blocks * 4096, phases, last);
    config_set(config, "metadata.memory.put", "10us", &(struct error){0});
    return &simulation(config, NULL)->summary;
}

#define END "{'duration': '1ms'}"
static const char *const gaps[] = {"500ms", "2s", "30s"};

TEST_EACH(only_the_second_of_many_overwriting_bursts_falls_short, COUNT_OF(gaps))
{
    double two = bursts(2, BURST, gaps[_i], END)->shortfall_ops;
    ck_assert_double_gt(two, 0.1 * BURST);
    const struct summary *six = bursts(6, BURST, gaps[_i], END);
    assert_exactly(six->shortfall_ops, two);
    assert_exactly(six->physical_blocks, BURST);
}

/* Each burst leaves 17/21 of its blocks dirty, and a step takes 31 us. */
TEST(bursts_that_overwrite_nothing_are_cleaned_up_at_once)
{
    double dirty = BURST * 17.0 / 21, area = dirty * (0.45 + dirty * 31e-6) / 2 / 262144;
    assert_near(bursts(4, 4 * BURST, "2s", END)->unreclaimed_gib_s, 4 * area, 0.1);
}

/* The bursts are 2.45 s apart, so the blocks stay dirty for two of those and no longer. */
TEST(the_job_resumes_once_the_bursts_stop)
{
    double soon = bursts(3, BURST, "2s", "{'duration': '10s'}")->unreclaimed_gib_s;
    assert_near(bursts(3, BURST, "2s", "{'duration': '100s'}")->unreclaimed_gib_s, soon, 1e-6);
    ck_assert_double_lt(soon, BURST * (1 + 2.7 + 0.45 + 2 * 2.45 + 0.31) / 262144);
}

/* Inline, a duplicate takes 36 us and a new block 38. Offline, either takes 33 us, which alone
 * keeps up with a write every 33.3 us. */
static const struct summary *overload(const char *content, const char *more)
{
    return &simulation(config_of("{" ROUND_COSTS
                                 ", 'controller.policy': 'adaptive', %s 'workload': "
                                 "{'content': '%s', 'access': 'sequential', 'pacing': 'open', "
                                 "'phases': [{'write': '128MiB', 'rate_iops': 30000}]}}",
                                 more, content),
                       NULL)
                ->summary;
}

TEST(a_little_speed_is_not_worth_writing_every_duplicate)
{
    ck_assert_double_lt(overload("identical", "")->device_blocks_written, 32768 / 100.0);
    assert_exactly(overload("unique", "")->goal_met, 1);
}

TEST(a_bound_on_latency_comes_before_wear)
{
    assert_exactly(overload("identical", "'controller.target_latency': '2ms',")->goal_met, 1);
}
