#include "tests/support/test.h"

/* Twelve points on a trace played fast enough that the gains matter. */
#define SWEEP                                                                                      \
    "hiods-sim sweep c.json $ROOT/traces/sample.fiu --vary scheme=offline,hiods "                  \
    "--vary controller.pid.kp=1:100:3:log --repeat 2"

static void write_config(void)
{
    write_file("c.json",
               json("{'replay': {'speedup': 100}, 'controller': {'period': '2ms'}, "
                    "'background': {'sleep': '1ms'}, 'results': {'sample_period': '5ms'}}"));
}

/* Everything about each point but its id. */
static const char *dump(const char *database)
{
    return output_of(
        "q() { hiods-sim query --csv --db %s \"$1\"; };"
        "q 'SELECT * FROM sweep ORDER BY point' | cut -d, -f2-;"
        "for table in samples latencies switches stages device_io; do"
        "  q \"SELECT t.* FROM $table t JOIN runs ON id = run_id ORDER BY point, t.rowid\" |"
        "  cut -d, -f2- | cksum; done",
        database);
}

TEST(threads_shards_streaming_and_single_runs_all_agree)
{
    write_config();
    output_of(SWEEP " -j1 --db one.db; " SWEEP " -j2; " SWEEP " --memory 1 --db streamed.db;"
                    "for i in 3 1 2; do " SWEEP " --shard $i/3 --db $i.db; done;"
                    "hiods-sim merge 2.db 3.db 1.db --db merged.db");
    const char *expected = dump("one.db");
    ck_assert(strcmp(dump("results/results.db"), expected) == 0);
    ck_assert(strcmp(dump("streamed.db"), expected) == 0);
    ck_assert(strcmp(dump("merged.db"), expected) == 0);
    ck_assert_str_eq(stored("SELECT count(DISTINCT latency_mean_us) > 6 FROM sweep"), "1");

    output_of("hiods-sim c.json $ROOT/traces/sample.fiu --set controller.pid.kp=10 --set seed=2");
    ck_assert_str_eq(stored("SELECT latency_mean_us FROM runs WHERE id = 13"),
                     stored("SELECT latency_mean_us FROM sweep WHERE scheme = 'hiods' AND kp = 10 "
                            "AND seed = 2"));
}

TEST(merging_twice_adds_nothing)
{
    write_config();
    output_of(SWEEP " --shard 0/2 --db a.db; hiods-sim c.json $ROOT/traces/sample.fiu --db a.db");
    assert_exactly(number_in(json_of("hiods-sim merge a.db --json"), "runs_added"), 7);
    assert_exactly(
        number_in(json_of("hiods-sim merge a.db results/results.db --json"), "runs_added"), 0);
    assert_contains(shell(SWEEP).err, "6 of 12 points were stored already");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs"), "13");
}

#define LONG_SWEEP                                                                                 \
    "hiods-sim sweep c.json --set workload.phases.0.write=64MiB --vary seed=1:60:60 > /dev/null"

TEST(a_killed_sweep_leaves_a_whole_database_and_resumes)
{
    write_config();
    shell(LONG_SWEEP
          " & until hiods-sim runs | grep -q done; do sleep 0.01; done; kill -9 $!; wait");
    ck_assert_str_eq(stored("PRAGMA integrity_check"), "ok");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs WHERE requests != "
                            "(SELECT total(count) FROM latencies WHERE run_id = id)"),
                     "0");
    const char *finished = stored("SELECT count(*) FROM runs");
    const char *first = stored("SELECT wall_seconds FROM runs WHERE id = 1");
    assert_contains(shell(LONG_SWEEP).err, format(": %s of 60 points were stored", finished));
    ck_assert_str_eq(stored("SELECT count(*) || ' ' || count(DISTINCT seed) FROM sweep"), "60 60");
    ck_assert_str_eq(stored("SELECT wall_seconds FROM runs WHERE id = 1"), first);
}

TEST(several_processes_can_write_one_database_at_once)
{
    write_config();
    output_of(SWEEP " & a=$!; " SWEEP " & b=$!; " SWEEP " --set seed=7; wait $a; wait $b");
    ck_assert_str_eq(stored("SELECT count(*) || ' ' || count(DISTINCT study_id) FROM runs"),
                     "24 2");
}

TEST(a_changed_trace_makes_a_new_sweep)
{
    write_config();
    output_of("for lines in 100 200; do head -n $lines $ROOT/traces/sample.fiu > t;"
              "hiods-sim sweep c.json t --vary seed=1,2; done");
    ck_assert_str_eq(stored("SELECT group_concat(requests) FROM runs"), "100,100,200,200");
}

TEST(a_failed_point_is_stored_and_the_rest_go_on)
{
    write_config();
    struct outcome outcome = shell("hiods-sim sweep c.json - --vary device.capacity=1MiB,1GiB "
                                   "--vary block_size=4096 < $ROOT/traces/sample.fiu");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.out, "the device is full");
    ck_assert_str_eq(
        stored("SELECT group_concat(status) FROM (SELECT * FROM sweep ORDER BY capacity)"),
        "failed,done");
}

/* The seeds 1, 2 and 3 have a standard deviation of 1, and t is 4.302653 for 2 degrees. */
TEST(repeats_give_a_confidence_interval_by_students_t)
{
    write_config();
    json_t *digest = json_of("hiods-sim sweep c.json $ROOT/traces/sample.fiu --repeat 3 --json");
    ck_assert_double_gt(
        number_in(json_array_get(json_object_get(digest, "points"), 0), "latency_mean_us_ci95"), 0);
    json_t *rows = json_of("hiods-sim query --json 'SELECT ci95(seed) AS ci FROM sweep'");
    assert_near(number_in(json_array_get(rows, 0), "ci"), 4.302653 / sqrt(3), 1e-6);
}

static const char *const mistakes[][2] = {
    {"", "needs --vary"},
    {"--vary kp=1,2", "did you mean \"controller.pid.kp\""},
    {"--vary scheme=hiods,best", "scheme: expected one of"},
    {"--vary seed=1:5", "a grid needs LO:HI:COUNT"},
    {"--vary seed=0:5:3:log", "above 0"},
    {"--vary seed=1 --vary seed=2", "varied twice"},
    {"--vary seed=1:9:9999 --repeat 9999", "the limit is 1000000"},
    {"--vary seed=1 --shard 4/3", "expected I/N"},
    {"--vary seed=1 --metric iop", "did you mean \"iops\""},
    {"--vary seed=1 --memory 1 - < $ROOT/traces/sample.fiu", "a pipe can be read only once"},
};

TEST_EACH(a_bad_sweep_is_refused_before_it_runs, COUNT_OF(mistakes))
{
    write_config();
    struct outcome outcome = shell("hiods-sim sweep c.json %s", mistakes[_i][0]);
    assert_contains(outcome.err, mistakes[_i][1]);
    ck_assert_int_eq(outcome.status, 2);
}

static const char *const shapes[] = {"", "--lhs 9", "--x controller.pid.kp --y scheme"};

TEST_EACH(a_sweep_has_figures_and_a_self_contained_report, COUNT_OF(shapes))
{
    write_config();
    output_of(SWEEP " %s --set 'label=<script>alert(1)</script>'", _i == 1 ? shapes[_i] : "");
    ck_assert_str_eq(output_of("hiods-sim plot --study 1 %s -o f", _i == 2 ? shapes[_i] : ""),
                     format("%sf/study-1-heatmap.svg\nf/study-1-lines.svg\n%sf/study-1-front.svg\n",
                            _i == 1 ? "" : "f/study-1-tails.svg\n",
                            _i == 1 ? "" : "f/study-1-bars.svg\n"));
    const char *page = output_of("cat $(hiods-sim report)");
    ck_assert(!strstr(page, "<script") && !strstr(page, "href=\""));
    ck_assert(strstr(page, "class=answer") < strstr(page, "<img"));
    ck_assert_str_eq(
        output_of("grep -o 'src=\"[a-z]*' results/study-1.html | uniq -c | xargs -d'\\n'"),
        format("      %d src=\"data\n", _i == 1 ? 3 : 5));
    assert_contains(output_of("cat $(hiods-sim report 3)"), "and saves ");
}

static const char *const idle_sweeps[][2] = {
    {"--vary pod.interval=10,20", "pod.interval had no effect. Every point gives the same result"},
    {"--vary pod.interval=10:99 --vary pod.threshold=1:9 --lhs 3",
     "pod.interval, pod.threshold had no effect. Every"},
    {"--vary pod.interval=10,20 --vary scheme=native,inline --set replay.speedup=1",
     "pod.interval had no effect. 4 of 4 points meet the goal. The best is scheme=inline (run"},
    {"--vary cpu.request=1us,3ms --set replay.speedup=0.01 --set controller.target_latency=2ms",
     "1 of 2 points meet the goal. The best is cpu.request=1us (run"},
};

TEST_EACH(a_sweep_names_a_key_that_had_no_effect_and_honours_latency, COUNT_OF(idle_sweeps))
{
    write_config();
    assert_contains(output_of("hiods-sim sweep c.json $ROOT/traces/sample.fiu --no-remedy %s",
                              idle_sweeps[_i][0]),
                    idle_sweeps[_i][1]);
}

TEST(an_empty_or_bad_shard_does_not_stop_a_merge)
{
    write_config();
    output_of(SWEEP " --shard 1/2 --db 2.db; touch 1.db; echo this is no database > 0.db");
    assert_contains(output_of("hiods-sim merge 1.db 2.db 2>&1"), "1.db is empty, and was left out");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs"), "6");
    struct outcome outcome = shell("hiods-sim merge 0.db 2.db --db other.db");
    assert_contains(outcome.out, "Added 6 runs");
    ck_assert_int_eq(outcome.status, 1);
}
