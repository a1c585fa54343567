/* What a study needs for a paper: repeats that vary, traces as an axis, and figures across runs. */
#include "tests/support/inputs.h"

#include "results/result.h"
#include "run/jitter.h"

#define SAMPLE "$ROOT/traces/sample.fiu"

TEST(jitter_keeps_the_order_and_its_limit_and_depends_on_the_seed)
{
    gsl_rng *random = seeded(5);
    int64_t time_ns = 0, before_ns = 0, furthest_ns = 0, differences = 0;
    for (int at = 0; at < 100000; at++) {
        time_ns += (int64_t)gsl_rng_uniform_int(random, 300);
        int64_t moved_ns = jittered_ns(time_ns, 1000, 1);
        require(moved_ns >= before_ns);
        furthest_ns = max_i64(furthest_ns, llabs(moved_ns - time_ns));
        differences += moved_ns != jittered_ns(time_ns, 1000, 2);
        before_ns = moved_ns;
    }
    ck_assert(furthest_ns > 900 && furthest_ns <= 1000);
    ck_assert_int_gt(differences, 99000);
}

TEST(repeats_of_a_trace_say_what_varies_in_them)
{
    write_file("c.json", json("{'device.nvme': {'latency_spread': 0, 'tail_share': 0}, "
                              "'replay.speedup': 1000}"));
    const char *spread = "SELECT count(DISTINCT latency_mean_us) FROM runs WHERE study_id = %d";
    assert_contains(output_of("hiods-sim sweep c.json " SAMPLE " --repeat 3"),
                    "The 3 repeats gave the same results");
    ck_assert_str_eq(stored(spread, 1), "1");
    assert_contains(output_of("hiods-sim sweep c.json " SAMPLE " --repeat 3 --jitter 100us"),
                    "in arrivals, moved by up to 100 us");
    ck_assert_str_eq(stored(spread, 2), "3");
    assert_contains(output_of("hiods-sim sweep c.json " SAMPLE
                              " --repeat 3 --set device.nvme.latency_spread=0.1"),
                    "add --jitter for arrivals and --draw");
    assert_contains(shell("hiods-sim sweep c.json --repeat 2 --draw fitted").err,
                    "records no error");
    assert_contains(shell("hiods-sim sweep c.json --vary seed=1,2 --draw 5").err, "needs --repeat");
}

/* Half of the draws lie within the median error. The profile's `cpu.block` is 1.8 us. */
TEST(draws_have_the_stated_error_and_spare_what_the_user_set)
{
    write_file("c.json", json("{'hardware': 'desktop', 'cpu.request': '1us', "
                              "'workload.phases': [{'write': '4KiB'}]}"));
    output_of("hiods-sim sweep c.json --vary scheme=native,inline --repeat 150 --draw 10%%");
    const json_t *rows =
        json_of("hiods-sim query --json \"SELECT avg(abs(ln(nanoseconds(config ->> "
                "'$.cpu.block') / 1800)) < ln(1.1)) AS share FROM runs\"");
    assert_near(number_in(json_array_get(rows, 0), "share"), 0.5, 0.2);
    ck_assert_str_eq(stored("SELECT group_concat(DISTINCT config ->> '$.cpu.request') FROM runs"),
                     "1us");
    ck_assert_str_eq(stored("SELECT count(*) FROM (SELECT DISTINCT config ->> 'seed', "
                            "config ->> '$.cpu.block' FROM runs)"),
                     "150");
}

TEST(the_trace_can_be_an_axis)
{
    write_file("c.json", "{}");
    write_file("one", fiu_line(0, 'W', 0, 1));
    write_file("two", format("%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(9000, 'W', 5, 1),
                             fiu_line(99000, 'R', 5, 1)));
    assert_contains(
        output_of("hiods-sim sweep c.json --vary trace=one,two --vary scheme=native,inline"),
        "The best is scheme=inline");
    ck_assert_str_eq(stored("SELECT group_concat(trace || ' ' || physical_blocks) FROM (SELECT * "
                            "FROM sweep ORDER BY point)"),
                     "one 1,one 1,two 2,two 1");
    assert_contains(shell("hiods-sim sweep c.json one --vary trace=two").err, "not both");
    assert_contains(shell("hiods-sim sweep c.json --vary trace=one,lost").err, "lost");
    assert_contains(shell("hiods-sim tune c.json --vary trace=one,two").err, "needs a range");
}

/* Alone on the machine, a native read takes 110 us and a write 60. One request in 200 is a read. */
TEST(a_run_has_its_percentiles_by_direction_and_over_time)
{
    char *trace = "";
    for (int at = 0; at < 400; at++)
        trace = format("%s%s", trace, fiu_line(at * 5000, at % 200 == 100 ? 'R' : 'W', 0, 1));
    write_file("t", trace);
    const struct result *result =
        simulation(config_of("{'scheme': 'native', " ROUND_COSTS "}"), "t");
    assert_near(result->summary.latency_p99_us, 60, 0.005);
    assert_near(result->summary.latency_p999_us, 110, 0.005);
    assert_near(result->summary.read_latency_p99_us, 110, 0.005);
    assert_near(result->summary.write_latency_p999_us, 60, 0.005);
    const struct sample *first = result->samples;
    assert_near(first->p50_us, 60, 0.005);
    assert_near(first->p99_us, 60, 0.005);
    assert_near(first->p999_us, 110, 0.005);
    assert_exactly(first->read_bytes_s, 4096);
    assert_near(first->write_bytes_s, 199 * 4096, 0.006);
}

TEST(fairness_is_jains_index_of_the_tenants_mean_latencies)
{
    write_file("w", format("%s%s", fiu_line(0, 'W', 0, 1), fiu_line(9000, 'W', 1, 2)));
    write_file("r", format("%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(3000, 'R', 0, 1),
                           fiu_line(6000, 'R', 0, 1)));
    write_file("c.json", json("{'scheme': 'native', " ROUND_COSTS
                              ", 'streams': [{'trace': 'w'}, {'trace': 'r', 'start': '1ms'}]}"));
    double one = 60, other = (60 + 2 * 110) / 3.0;
    assert_near(number_in(json_of("hiods-sim c.json --json"), "fairness_index"),
                pow(one + other, 2) / (2 * (one * one + other * other)), 1e-6);
}

#define GAINS                                                                                      \
    "hiods-sim sweep configs/hiods/gains.json --set workload.phases.0.write=4KiB "                 \
    "--set workload.phases.1.write=40MiB --set workload.phases.2.write=4KiB "                      \
    "--set controller.period=20ms --set results.sample_period=20ms --set background.sleep=1ms "

TEST(a_sweep_of_gains_says_when_oversleeping_decides_it)
{
    const char *said = "granularity of a pause";
    assert_contains(
        output_of(GAINS "--vary controller.pid.kp=1,2 --set controller.pid.carry=false"), said);
    ck_assert(!reads_as(output_of(GAINS "--vary controller.pid.kp=1,2"), said));
}

TEST(each_value_of_a_third_key_has_its_own_panel_and_nothing_is_averaged_over_it)
{
    write_file("c.json", json("{'scheme': 'native', 'workload': {'access': 'sequential', 'phases': "
                              "[{'write': 4096}]}}"));
    output_of(
        "hiods-sim sweep c.json --vary cpu.threads=1,2 --vary metadata.cache=1MiB,2MiB "
        "--vary workload.phases.0.write=4KiB,12KiB --repeat 2 --metric blocks_written --plot svg;"
        "hiods-sim plot --study 1 --metric blocks_written --keep -o kept");
    ck_assert_str_eq(output_of("cut -d' ' -f1,4 kept/study-1-heatmap-1.dat "
                               "kept/study-1-lines-2.dat | grep -v '#' | sort -u"),
                     "1 1\n2 3\n");
    const char *lines = output_of("cat results/figures/study-1-lines.svg");
    assert_contains(lines, "write = 12 KiB");
    assert_contains(lines, "CPU threads");
    assert_contains(lines, "confidence interval of the mean of 2 repeats");
}

/* The single runs of point b would be on the front. Its means are behind those of point a. */
TEST(the_front_is_over_each_points_mean)
{
    write_file("c.json", json("{'workload.phases': [{'write': 4096}]}"));
    output_of("hiods-sim sweep c.json --vary label=a,b --repeat 2");
    stored("UPDATE runs SET shortfall_ops = json_array(5, 5, 1, 11) ->> point, unreclaimed_gib_s = "
           "json_array(5, 5, 11, 1) ->> point RETURNING 1");
    ck_assert_str_eq(stored("SELECT group_concat(parameters ->> 'label') FROM front"), "a");
    assert_contains(output_of("cat $(hiods-sim plot --study 1 --figure front)"), "A: label = a");
}

TEST(several_runs_are_overlaid_and_named_by_what_differs)
{
    write_file("c.json", "{}");
    output_of("for scheme in native hiods; do hiods-sim c.json " SAMPLE
              " --set scheme=$scheme; done");
    ck_assert_str_eq(output_of("hiods-sim plot 1 2 | cut -d- -f4 | xargs"),
                     "throughput.svg space.svg latency.svg tail.svg percentiles.svg\n");
    const char *latency = output_of("cat results/figures/runs-1-2-latency.svg");
    assert_contains(latency, ">native<");
    assert_contains(latency, ">hiods<");
    assert_contains(shell("hiods-sim plot 1 9").err, "has no run 9");
}
