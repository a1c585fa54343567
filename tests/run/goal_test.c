/* Verdicts on runs that can be worked out by hand; see ROUND_COSTS. */
#include "tests/support/inputs.h"

#include "results/result.h"

/* A read takes the engine 10 us, and 110 us in all if it does not wait. */
static const struct result *reads(int count, int64_t gap_us, const char *members)
{
    FILE *file = fopen("trace", "w");
    for (int at = 0; at < count; at++)
        fputs(fiu_line(at * gap_us, 'R', 0, 0), file);
    fclose(file);
    return simulation(config_of("{'scheme': 'native', " ROUND_COSTS "%s}", members), "trace");
}

TEST(a_run_that_exceeds_the_bound_on_latency_misses_the_goal)
{
    assert_exactly(reads(100, 1000, ", 'controller.target_latency': '110us'")->summary.goal_met, 1);
    const struct result *result = reads(100, 1000, ", 'controller.target_latency': '109us'");
    assert_exactly(result->summary.goal_met, 0);
    ck_assert_str_eq(result->missed_because, "p99 is over 109 us");
}

TEST(a_bound_on_latency_is_a_goal_even_at_peak_load)
{
    const char *peak =
        "{'scheme': 'native', " ROUND_COSTS ", 'workload.phases': [{'read': '1MiB'}]%s}";
    ck_assert(isnan(simulation(config_of(peak, ""), NULL)->summary.goal_met));
    assert_exactly(
        simulation(config_of(peak, ", 'controller.target_latency': '1ms'"), NULL)->summary.goal_met,
        1);
}

/* All come at once, and read k ends at 110 + 10 k us. After 100 ms those from 9,989 on are overdue,
 * and the last of them ends at 500 ms. */
TEST(an_overload_of_under_a_period_misses_the_goal)
{
    const struct result *result = reads(49990, 0, "");
    assert_exactly(result->summary.goal_met, 0);
    assert_exactly(result->summary.shortfall_ops, 49990 - 9989);
    assert_contains(result->missed_because, "fell 500 ms behind");
}

/* The rate that is asked for is reached, but the backlog grows all the time. */
TEST(a_run_that_falls_far_behind_misses_even_a_low_goal)
{
    assert_exactly(reads(20000, 5, ", 'controller.target_iops': 1000")->summary.goal_met, 0);
    assert_exactly(reads(20000, 5, ", 'controller.target_iops': 1000, 'results.max_lag': '101ms'")
                       ->summary.goal_met,
                   1);
}

TEST(shortfall_never_exceeds_the_work_that_was_offered)
{
    const struct result *result = reads(100, 100000, ", 'controller.target_iops': 300");
    assert_exactly(result->summary.shortfall_ops, 100);
    assert_contains(json_string_value(json_array_get(result->warnings, 0)), "offers less than");
}

/* A random read takes 13 ms, so the disk is busy for a third of the time. */
TEST(a_hard_disk_that_keeps_up_meets_the_goal)
{
    const struct summary *summary =
        &simulation(
             config_of("{'scheme': 'native', 'device.model': 'hdd', 'workload': {'pacing': 'open', "
                       "'span': '200GB', 'phases': [{'read': '2MiB', 'rate_iops': 25}]}}"),
             NULL)
             ->summary;
    assert_exactly(summary->goal_met, 1);
    assert_exactly(summary->shortfall_ops, 0);
}

TEST(a_large_trim_is_one_request)
{
    write_file("t", "1 f trim 0 2147483648\n2 f write 0 4096\n");
    const struct result *result = simulation(config_of("{'workload.content': 'unique'}"), "t");
    assert_exactly(result->summary.requests, 2);
    assert_exactly(number_in(result->workload, "requests"), 2);
}

/* One block is stored for a second and two for three more, until the read ends 111 us later. The
 * drain then leaves one. */
TEST(mean_space_is_taken_over_the_workload_and_not_the_drain)
{
    write_file("t", format("%s%s%s", fiu_line(0, 'W', 0, 7), fiu_line(1000000, 'W', 1, 7),
                           fiu_line(4000000, 'R', 0, 7)));
    const char *drains[] = {"instant", "timed"};
    for (size_t at = 0; at < COUNT_OF(drains); at++) {
        const struct summary *summary =
            &simulation(config_of("{'scheme': 'offline', " ROUND_COSTS ", 'replay.drain': '%s'}",
                                  drains[at]),
                        "t")
                 ->summary;
        assert_exactly(summary->mean_physical_blocks, (1 + 2 * 3.000111) / 4.000111);
        assert_exactly(summary->physical_blocks, 1);
    }
}

TEST(a_timed_drain_waits_for_a_slow_switch_and_ends)
{
    write_file("t", fiu_line(0, 'W', 0, 7));
    const struct result *result =
        simulation(config_of("{'replay.drain': 'timed', 'controller': {'initial_mode': 'offline', "
                             "'to_inline_after': 20000}}"),
                   "t");
    assert_exactly(result->summary.mode_switches, 1);
    assert_exactly(number_in(json_array_get(result->switches, 0), "t_s"), 20000);
}

/* The warm-up's 2 MiB count too. */
TEST(a_full_device_says_how_much_room_the_run_needs)
{
    write_file(
        "c.json",
        json("{'device.capacity': '1MiB', 'replay.warmup_requests': 512, 'workload': {'content': "
             "'unique', 'access': 'sequential', 'phases': [{'write': '5MiB'}]}}"));
    assert_contains(shell("hiods-sim c.json").err, "raise device.capacity to 5MiB");
    output_of("hiods-sim c.json --set device.capacity=5MiB");
}

/* A read through the layer takes 10 + 1 + 100 us without the handover. With 64 outstanding the
 * thread's 11 us is still the limit. */
TEST_EACH(a_handover_adds_latency_to_deduplication_and_holds_no_thread, 2)
{
    const char *config =
        "{'scheme': '%s', " ROUND_COSTS ", 'cpu.dedup_handover': '30us', 'replay.queue_depth': %d, "
        "'workload.phases': [{'read': '100MiB'}]}";
    const char *scheme = _i ? "inline" : "native";
    assert_exactly(simulation(config_of(config, scheme, 1), NULL)->summary.latency_mean_us,
                   _i ? 141 : 110);
    assert_near(simulation(config_of(config, scheme, 64), NULL)->summary.iops, 1e6 / (10 + _i),
                0.001);
}
