#include "tests/support/inputs.h"

/* A write takes 33 us and a background step 7. Two writes between steps make 27,397 a second, and
 * three make 28,302. So with the gains at 0, the best fixed pause for a goal of 28,000 is one that
 * lets exactly three writes by: over 66 us, and at most 99. */
TEST(tune_finds_the_shortest_pause_that_meets_the_goal)
{
    write_file("dist", "0 1\n");
    write_file(
        "c.json",
        json("{'scheme': 'offline', " ROUND_COSTS ", 'cpu.sleep_overshoot': 0, 'replay': "
             "{'queue_depth': 16}, 'background': {'sleep': '2ms'}, 'results': {'sample_period':"
             "'50ms', 'goal_tolerance': 0}, 'controller': {'period': '1ms', 'pid': {'kp': 0, "
             "'ki': 0, 'kd': 0, 'min_delay': '900us'}}, 'workload': {'content': 'dist', "
             "'phases': [{'write': '32MiB', 'rate_iops': 28000}], 'pacing': 'even'}}"));
    json_t *digest = json_of("hiods-sim tune c.json --vary controller.pid.min_delay=5us:1ms:log "
                             "--starts 2 --runs 20 --allow 0.1 -o best.json --json");
    const json_t *given = json_array_get(json_object_get(digest, "outcome"), 0);
    const json_t *tuned = json_array_get(json_object_get(digest, "outcome"), 1);
    assert_near(number_in(tuned, "controller.pid.min_delay"), 82600, 0.2);
    ck_assert(number_in(tuned, "unreclaimed_gib_s") < 0.75 * number_in(given, "unreclaimed_gib_s"));
    assert_exactly(
        number_in(json_of("hiods-sim best.json --json --db other.db"), "unreclaimed_gib_s"),
        number_in(tuned, "unreclaimed_gib_s"));

    /* A run is on the front exactly when no other beats it. */
    ck_assert_str_eq(
        stored("SELECT count(*) FROM tuning a WHERE (id IN (SELECT id FROM front)) = "
               "EXISTS (SELECT 1 FROM tuning b WHERE b.shortfall_ops <= a.shortfall_ops "
               "AND b.unreclaimed_gib_s <= a.unreclaimed_gib_s AND b.shortfall_ops + "
               "b.unreclaimed_gib_s < a.shortfall_ops + a.unreclaimed_gib_s)"),
        "0");
    assert_contains(output_of("cat $(hiods-sim report)"), "Best: controller.pid.min_delay=");
}

TEST(tune_says_when_there_is_nothing_to_tune)
{
    write_file("c.json", json("{'workload': {'phases': [{'write': '1MiB'}]}}"));
    assert_contains(shell("hiods-sim tune c.json").err, "no goal");
    assert_contains(shell("hiods-sim tune c.json --vary scheme=hiods").err, "needs a range");
    assert_contains(
        shell("hiods-sim tune c.json --set scheme=inline --set controller.target_iops=9").err,
        "no background job");
}

#define TUNE "hiods-sim tune c.json $ROOT/traces/sample.fiu "

TEST(tune_tries_each_whole_number_once_and_never_runs_a_point_twice)
{
    write_file(
        "c.json",
        json("{'replay.speedup': 100, 'controller.period': '2ms', 'background.sleep': '1ms'}"));
    const char *points = "SELECT group_concat(parameters) FROM (SELECT * FROM runs WHERE study_id "
                         "= %d ORDER BY point)";
    output_of(TUNE "--vary controller.to_offline_after=1:6");
    ck_assert_str_eq(
        stored("SELECT group_concat(value) FROM (SELECT * FROM parameters ORDER BY value)"),
        "1,2,3,4,5,6");
    output_of("for jobs in 1 4; do " TUNE "--vary controller.to_offline_after=1:30 --vary "
              "controller.to_inline_after=1:30 -j$jobs; done");
    ck_assert_str_eq(
        stored(
            "SELECT count(parameters) - count(DISTINCT parameters) FROM runs WHERE study_id = 2"),
        "0");
    ck_assert_str_eq(stored(points, 2), stored(points, 3));
}

/* A write takes 30 us, 3 us of metadata, and 50 us on the device. With one thread it
 * often waits for a background step too. */
TEST(tune_honours_the_bound_on_latency)
{
    write_file("c.json", json("{'scheme': 'offline', " ROUND_COSTS
                              ", 'background.sleep': '1ms', 'replay.queue_depth': 1, "
                              "'controller.target_latency': '84us',"
                              "'workload': {'content': 'unique', 'phases': [{'write': '4MiB'}]}}"));
    assert_contains(output_of("hiods-sim tune c.json --vary cpu.threads=1:2"),
                    "Best: cpu.threads=2");
    ck_assert_str_eq(
        stored("SELECT group_concat(allowed) FROM (SELECT * FROM tuning ORDER BY point)"), "0,1");
}

TEST(tune_tries_both_values_of_a_switch_and_writes_the_better)
{
    output_of(
        "hiods-sim tune configs/hiods/gains.json --set workload.phases.0.write=4KiB --set "
        "workload.phases.1.write=40MiB --set workload.phases.2.write=4KiB --set scheme=offline "
        "--set background.sleep=1ms --set controller.period=10ms --set controller.pid.carry=false "
        "--set controller.pid.min_delay=1us --set workload.phases.1.rate_iops=8000 --allow 100 "
        "--vary controller.pid.carry=false,true -o "
        "best.json");
    ck_assert_str_eq(output_of("jq .controller.pid.carry best.json"), "true\n");
}
