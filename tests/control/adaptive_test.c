/* The adaptive controller and the estimate of foresight, on loads whose best outcome follows from
 * round costs.
 *
 * A new block takes the engine 30 us beside its metadata, in which a get is 1 us and a put 10 us.
 * That makes 62 us inline (two gets and three puts), 41 us offline, and 31 us for a background
 * step. */
#include "tests/support/inputs.h"

#include "study/controllers/foresight.h"

#define GIB_PER_BLOCK (1.0 / 262144)

static struct config *load_of(const char *pacing, int rate_iops, int blocks, const char *more)
{
    struct config *config =
        config_of("{" ROUND_COSTS ", 'controller': {'policy': 'adaptive'}, 'replay': {'drain': "
                  "'timed'}, 'results.sample_period': '20ms', "
                  "'workload': {'content': 'unique', 'access': 'sequential', 'pacing': '%s', "
                  "'phases': [{'write': %d, 'rate_iops': %d}]}}",
                  pacing, blocks * 4096, rate_iops);
    struct error error = {0};
    config_set(config, "metadata.memory.put", "10us", &error);
    for (char *rest = format("%s", more), *setting; (setting = strsep(&rest, " ")) && *setting;)
        config_assign(config, setting, &error);
    ck_assert_msg(!error.kind, "%s", error.message);
    return config;
}

static struct foresight foresight_of(const struct config *config)
{
    struct foresight foresight;
    struct error error = {0};
    ck_assert_msg(foresight_find(&foresight, config, &(struct workload){.shared = NULL},
                                 &(struct run_control){0}, &error),
                  "%s", error.message);
    foresight_release(&foresight);
    return foresight;
}

TEST(a_load_that_inline_can_take_stays_inline)
{
    const struct config *config = load_of("open", 15000, 15000, "");
    assert_exactly(simulation(config, NULL)->summary.peak_dirty_blocks, 0);
    ck_assert_double_lt(foresight_of(config).unreclaimed_gib_s, 1e-6);
}

static const char *const clients[][2] = {
    {"open", ""}, {"even", "replay.queue_depth=8 results.sample_period=500ms"}};

/* With 50 us for each write, 3 in 7 can be inline. The others pile up for 2 s, and are then
 * cleared. */
TEST_EACH(a_burst_is_inline_as_far_as_the_goal_allows, COUNT_OF(clients))
{
    double dirty = 40000 * 4.0 / 7, area = dirty * (2 + dirty * 31e-6) / 2 * GIB_PER_BLOCK;
    const struct config *config = load_of(clients[_i][0], 20000, 40000, clients[_i][1]);
    const struct summary *summary = &simulation(config, NULL)->summary;
    assert_exactly(summary->goal_met, 1);
    assert_exactly(summary->shortfall_ops, 0);
    assert_near(summary->peak_dirty_blocks, dirty, 0.02);
    assert_near(summary->unreclaimed_gib_s, area, 0.05);
}

/* The estimate may let 10 ms of writes wait. That gives it 10 ms more, and it stays inline until
 * they do. */
TEST(the_estimate_for_that_burst_matches_its_closed_form)
{
    double dirty = (40000 * 62e-6 - 2.01) / 21e-6, inline_s = 200 / (20000 - 1 / 62e-6);
    assert_near(foresight_of(load_of("open", 20000, 40000, "")).unreclaimed_gib_s,
                dirty * (2.01 - inline_s + dirty * 31e-6) / 2 * GIB_PER_BLOCK, 0.01);
    assert_near(
        foresight_of(load_of("even", 20000, 40000, "replay.queue_depth=8")).unreclaimed_gib_s,
        22857 * (2 + 22857 * 31e-6) / 2 * GIB_PER_BLOCK, 0.02);
}

/* In a second, offline mode serves 1 / 41 us of the 40,000. The last 10 ms of them are not yet
 * overdue. */
TEST(an_overload_falls_short_only_by_what_offline_mode_must)
{
    const struct config *config = load_of("open", 40000, 40000, "");
    double least = 40000 - 1 / 41e-6 - 400;
    assert_near(simulation(config, NULL)->summary.shortfall_ops, least, 0.02);
    assert_near(foresight_of(config).shortfall_ops, least, 0.02);
}

/* Offline mode can just keep up with this client, whose pace varies with the device's latency. */
TEST(the_estimate_falls_short_by_no_more_than_offline_mode)
{
    const char *load = "{'workload': {'span': '4GiB', 'phases': [{'write': '256MiB', 'rate_iops': "
                       "22000}]}, 'background.sleep': '1d', 'scheme': '%s'}";
    ck_assert_double_le(foresight_of(config_of(load, "hiods")).shortfall_ops,
                        simulation(config_of(load, "offline"), NULL)->summary.shortfall_ops);
}

/* The device adds 50 us, so a write takes 112 us inline and 91 us offline. */
TEST(a_bound_on_latency_that_only_offline_mode_meets_is_met)
{
    const struct summary *summary =
        &simulation(load_of("open", 2000, 4000, "controller.target_latency=105us"), NULL)->summary;
    assert_exactly(summary->goal_met, 1);
    ck_assert_double_lt(summary->peak_dirty_blocks,
                        1000); /* The job learns that it fits in the gaps. */
}

TEST(a_device_that_is_filling_up_is_reclaimed_first)
{
    const char *small = "workload.content=identical device.capacity=16MiB";
    const struct result *result = simulation(load_of("open", 40000, 20000, small), NULL);
    assert_contains(keep(json_dumps(result->warnings, 0), free), "free space is running out");
    assert_exactly(result->summary.physical_blocks, 1);
    assert_contains(
        try_simulation(load_of("open", 40000, 20000,
                               format("%s scheme=offline controller.policy=thesis", small)),
                       NULL)
            ->error.message,
        "full");
}

/* A lone client waits 50 us of each 112 for the device, so the engine alone is never 90% busy. */
TEST(the_utilisation_detector_sees_a_client_that_waits_for_the_device)
{
    const struct result *result =
        simulation(load_of("even", 10000, 50000,
                           "controller.policy=thesis controller.stress.detector=utilisation"),
                   NULL);
    ck_assert_double_ge(result->summary.mode_switches, 1);
}

TEST(tune_reports_the_estimate_and_draws_it)
{
    const char *answer = output_of("hiods-sim tune configs/burst.json --set "
                                   "workload.phases.1.write=400MiB --starts 1 --runs 2");
    assert_contains(answer,
                    "Try controller.policy=adaptive too. A controller that knew the future");
    assert_contains(answer, "That is no bound");
    const json_t *digest = json_of("hiods-sim show --study 1 --json");
    ck_assert(json_equal(json_object_get(digest, "bound"), json_object_get(digest, "estimate")));
    output_of("hiods-sim plot --study 1; grep -q '>estimate<' results/figures/study-1-front.svg");
}

TEST_NEEDING(the_suite_scores_every_policy, 1, NEEDS_TIME)
{
    const json_t *study = json_of("hiods-sim reproduce controllers --quick --json");
    ck_assert_uint_eq(json_array_size(json_object_get(study, "runs")), (size_t)3 * 8);
    ck_assert_uint_eq(json_array_size(json_object_get(study, "misses")), 0);
    output_of("hiods-sim report");
}
