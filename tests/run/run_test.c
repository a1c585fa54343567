/* Whole runs whose times can be added up by hand; see ROUND_COSTS. */
#include "tests/support/inputs.h"

#include "results/result.h"

#include <gsl/gsl_randist.h>

/* Reads of one block, evenly spaced. */
static void write_reads(int count, int64_t gap_us)
{
    FILE *file = fopen("trace", "w");
    for (int at = 0; at < count; at++)
        fputs(fiu_line(at * gap_us, 'R', 0, 0), file);
    fclose(file);
}

static const struct result *native_run(const char *members)
{
    return simulation(config_of("{'scheme': 'native', " ROUND_COSTS ", %s}", members), "trace");
}

/* A new write takes 30 + 2 gets + 3 puts + 1 for FreeBlocks = 39 us, and 50 on the device. Its
 * duplicate waits 39 and takes 30 + 2 gets + 2 puts = 36. The read takes 11 and 100. */
TEST(latency_and_its_stages_add_up)
{
    write_file("trace", format("%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(0, 'W', 1, 1),
                               fiu_line(1000, 'R', 1, 1)));
    const struct result *result =
        simulation(config_of("{'scheme': 'inline', " ROUND_COSTS "}"), "trace");
    assert_exactly(result->summary.write_latency_mean_us, (89 + 75) / 2.0);
    assert_exactly(result->summary.read_latency_mean_us, 111);
    assert_exactly(result->summary.sim_seconds, 1111e-6);
    assert_exactly(result->summary.iops, 3 / 1111e-6);
    static const double stage_us[STAGES] = {39, 30, 40, 16, 150};
    for (size_t stage = 0; stage < STAGES; stage++)
        assert_exactly(result->stage_ns[WORK_FOREGROUND][stage], stage_us[stage] * 1000);
}

TEST(an_open_loop_keeps_to_the_timestamps_and_warns_of_overload)
{
    write_reads(10000, 100);
    const struct result *result = native_run("'replay': {'speedup': 4}");
    assert_exactly(result->summary.sim_seconds, (9999 * 25 + 110) * 1e-6);
    ck_assert_uint_eq(json_array_size(result->warnings), 0);

    /* Requests come every 5 us and take 10, so request k waits 5k us. */
    result = native_run("'replay': {'speedup': 20}");
    assert_exactly(result->summary.latency_mean_us, 110 + 5 * 9999 / 2.0);
    assert_exactly(result->summary.max_lag_s, (110 + 5 * 9999) * 1e-6);
    assert_contains(json_string_value(json_array_get(result->warnings, 0)), "offered load");
}

/* A request takes 110 us, of which 10 are on one of the engine's threads. */
static const struct {
    int depth, threads;
    double iops;
} closed_loops[] = {{1, 1, 1 / 110e-6}, {4, 1, 4 / 110e-6}, {64, 1, 1e5}, {64, 3, 3e5}};

TEST_EACH(a_closed_loop_obeys_its_bottleneck_and_littles_law, COUNT_OF(closed_loops))
{
    write_reads(20000, 1000);
    const struct summary *summary =
        &native_run(format("'replay': {'queue_depth': %d}, 'cpu.threads': %d",
                           closed_loops[_i].depth, closed_loops[_i].threads))
             ->summary;
    assert_near(summary->iops, closed_loops[_i].iops, 0.01);
    assert_near(summary->iops * summary->latency_mean_us / 1e6, closed_loops[_i].depth, 0.01);
}

TEST(a_poisson_trace_makes_the_engine_an_m_d_1_queue)
{
    gsl_rng *random = seeded(1);
    FILE *file = fopen("trace", "w");
    double time_ns = 0;
    for (int at = 0; at < 400000; at++)
        fprintf(file, "%.0f 1 p 0 8 R 8 0 %032d\n", time_ns += gsl_ran_exponential(random, 2e4), 0);
    fclose(file);
    assert_near(native_run("'seed': 1")->summary.latency_mean_us - 110, 10 * 0.5 / (2 * 0.5), 0.02);
}

static const char *const warmups[] = {"'warmup': '1500us'", "'warmup_requests': 2"};

TEST_EACH(a_warm_up_fills_the_state_and_is_not_counted, COUNT_OF(warmups))
{
    write_file("trace", format("%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(1000, 'W', 1, 2),
                               fiu_line(2000, 'W', 2, 1)));
    const struct summary *summary =
        &simulation(config_of("{" ROUND_COSTS ", 'replay': {%s}}", warmups[_i]), "trace")->summary;
    assert_exactly(summary->blocks_written, 1);
    assert_exactly(summary->duplicate_blocks_inline, 1);
    assert_exactly(summary->device_blocks_written, 0);
    assert_exactly(summary->logical_blocks, 3);
    assert_exactly(summary->sim_seconds, 36e-6);
}

TEST(a_warm_up_that_leaves_nothing_is_an_error)
{
    write_reads(3, 1);
    assert_contains(
        try_simulation(config_of("{'replay': {'warmup': '1h'}}"), "trace")->error.message,
        "replay.warmup");
}

TEST(prepopulation_is_deduplicated_and_not_counted)
{
    const struct summary *summary =
        &simulation(config_of("{'scheme': 'offline', " ROUND_COSTS ", 'workload': {'span': '4MiB',"
                              "'prepopulate': true, 'phases': [{'read': '1MiB'}]}}"),
                    NULL)
             ->summary;
    assert_exactly(summary->blocks_written, 0);
    assert_exactly(summary->logical_blocks, 1024);
    assert_exactly(summary->peak_dirty_blocks, 0);
    assert_exactly(summary->latency_mean_us, 111);
}

TEST(phases_keep_their_rate_duration_and_goal)
{
    const struct result *result = simulation(
        config_of("{" ROUND_COSTS ", 'workload': {'processes': 2, 'phases': ["
                  "{'write': '8000KiB', 'rate_iops': 1000}, {'duration': '2s'},"
                  "{'read': '1TiB', 'rate_iops': 500, 'target_iops': 50, 'duration': '2s'}]}}"),
        NULL);
    assert_near(result->summary.sim_seconds, 6, 0.002);
    assert_near(result->summary.blocks_read, 1000, 0.005);
    assert_near(result->samples[0].iops, 1000, 0.005);
    assert_exactly(result->samples[0].target_iops, 1000);
    ck_assert(result->samples[2].iops == 0 && isnan(result->samples[2].target_iops));
    assert_exactly(result->samples[4].target_iops, 50);
}

TEST(with_no_goal_set_it_is_the_rate_that_the_trace_offers)
{
    write_reads(100000, 5); /* twice what the engine can serve */
    const struct result *result = native_run("'results': {'sample_period': '100ms'}");
    assert_near(result->samples[5].iops, 1e5, 0.001);
    assert_near(result->samples[5].target_iops, 2e5, 0.001);
}

/* All content is new. A write takes the engine 33 us offline, and a background step 7. */
static const struct result *offline_run(const char *members)
{
    write_file("dist", "0 1\n");
    return simulation(config_of("{'scheme': 'offline', " ROUND_COSTS ", 'replay': {'queue_depth': "
                                "16}, 'background': {'sleep': '10ms'}, 'workload': {'content': "
                                "'dist', 'access': 'sequential', 'phases': [{'write': '400MiB'}]},"
                                "%s}",
                                members),
                      NULL);
}

TEST(background_work_shares_the_engine)
{
    const struct result *off = offline_run("'background.mode': 'off'");
    assert_near(off->summary.iops, 1e6 / 33, 0.001);
    assert_exactly(off->summary.peak_dirty_blocks, 102400);
    const struct result *unthrottled = offline_run("'background.mode': 'unthrottled'");
    assert_near(unthrottled->samples[1].iops, 1e6 / 40, 0.001);
    assert_near(unthrottled->samples[1].background_iops, 1e6 / 40, 0.001);
}

/* 28,000 writes a second leave 76 ms in each second, which is 10,857 background steps. */
TEST(the_pid_gives_the_background_job_what_the_goal_leaves)
{
    const struct result *result =
        offline_run("'controller': {'target_iops': 28000, 'period': '10ms', 'pid': {'kp': 0, 'ki':"
                    "300, 'kd': 0}}, 'cpu.sleep_overshoot': 0");
    assert_near(result->samples[2].iops, 28000, 0.005);
    assert_near(result->samples[2].background_iops, 10857, 0.06);
}

TEST(the_drain_is_not_part_of_the_measured_time)
{
    const char *members = "'background.sleep': '1min', 'replay.drain': '%s'";
    const struct result *instant = offline_run(format(members, "instant"));
    const struct result *timed = offline_run(format(members, "timed"));
    assert_near(instant->summary.sim_seconds, 102400 * 33e-6, 0.001);
    assert_exactly(timed->summary.sim_seconds, instant->summary.sim_seconds);
    assert_near(timed->samples[timed->sample_count - 1].t_s, 60 + 102400 * 7e-6, 0.001);
    assert_exactly(timed->samples[timed->sample_count - 1].dirty_blocks, 0);
}

/* Inline manages 1 / 38 us = 26,316 writes a second, and offline 30,303. */
TEST(hiods_goes_offline_under_a_load_that_inline_cannot_meet_and_comes_back)
{
    write_file("dist", "0 1\n");
    const struct result *result = simulation(
        config_of("{" ROUND_COSTS ", 'replay': {'queue_depth': 16}, 'workload': {'content': 'dist',"
                  "'access': 'sequential', 'pacing': 'even', 'phases': [{'write': '672000KiB', "
                  "'rate_iops': 28000}, {'write': '2000KiB', 'rate_iops': 100}]}}"),
        NULL);
    assert_exactly(result->summary.mode_switches, 2);
    assert_exactly(number_in(json_array_get(result->switches, 0), "t_s"), 3);
    assert_exactly(number_in(json_array_get(result->switches, 1), "t_s"), 9);
    assert_near(result->samples[1].iops, 1e6 / 38, 0.001);
}

TEST(a_long_run_keeps_a_bounded_series_that_still_adds_up)
{
    write_reads(1000, 1000000);
    const struct result *result = native_run("'results': {'max_samples': 16}");
    double requests = 0;
    for (size_t at = 0; at < result->sample_count; at++)
        requests += result->samples[at].iops * result->samples[at].dt_s;
    ck_assert_uint_le(result->sample_count, 16);
    assert_near(requests, 1000, 1e-9);
}

static const struct result *step_down_to_even_load(const char *members)
{
    write_file("dist", "0 1\n");
    return simulation(
        config_of("{" ROUND_COSTS ", 'replay': {'queue_depth': 16}, 'background': {'sleep': '10s'},"
                  "'workload': {'content': 'dist', 'access': 'sequential', 'pacing': 'even', "
                  "'phases': [{'write': '672000KiB', 'rate_iops': 28000}, {'write': '112000KiB', "
                  "'rate_iops': 4000}]}, %s}",
                  members),
        NULL);
}

TEST(only_the_utilisation_detector_returns_under_even_load_and_the_burst_can_be_limited)
{
    assert_exactly(step_down_to_even_load("'seed': 1")->summary.mode_switches, 1);
    const struct result *result = step_down_to_even_load(
        "'controller.stress.detector': 'utilisation', 'background.inline_limit_iops': 5000");
    assert_exactly(result->summary.mode_switches, 2);
    assert_near(result->samples[11].background_iops, 5000, 0.001);
}
