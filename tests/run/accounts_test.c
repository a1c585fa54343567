/* A run's own accounts: its stages, its modes and its wear. */
#include "tests/support/inputs.h"

#include "dedup/scheme.h"
#include "kernel/random.h"
#include "results/result.h"

#define DEBIAN "configs/starter.json $ROOT/traces/debian.trace.xz "
#define CHOOSE(random, ...)                                                                        \
    (const char *[]){__VA_ARGS__}[random_below(random, COUNT_OF(((const char *[]){__VA_ARGS__})))]

/* Columns 11 on are the stages, and column 10 is the latency. */
TEST_EACH(every_requests_stages_add_up_to_its_latency, 48)
{
    gsl_rng *random = seeded(_i);
    size_t schemes = 1;
    while (scheme_type_at(schemes))
        schemes++;
    write_file(
        "c", json("{'scheme': '%s', 'seed': %d, 'cpu': {'threads': %s, 'dedup_handover': '%s'}, "
                  "'host': {'cache': %s, 'memory': '%s'},"
                  "'device': {'model': '%s', 'capacity': '1GiB', 'raid5.disks': %s}, "
                  "'replay.queue_depth': %s, 'background.sleep': '1ms', 'controller.policy': '%s',"
                  "'metadata': {'backend': '%s', 'cache': '1MiB', 'leveldb': {'sync': '20us', "
                  "'write_buffer': '64KiB'}}, 'vdo.compression': true,"
                  "'workload': {'content': 'kernels', 'request_size': '%s', 'span': '16MiB', "
                  "'phases': [{'write': '24MiB', 'read': '8MiB', 'flush_every': 100}]}}",
                  scheme_type_at((size_t)_i % schemes)->name, _i, CHOOSE(random, "1", "2", "7"),
                  CHOOSE(random, "0", "3us"), CHOOSE(random, "true", "false"), "2GiB",
                  CHOOSE(random, "nvme", "hdd", "virtio"), CHOOSE(random, "null", "null", "3"),
                  CHOOSE(random, "1", "8", "300"), CHOOSE(random, "thesis", "adaptive"),
                  CHOOSE(random, "leveldb", "memory", "cbt"), CHOOSE(random, "4KiB", "64KiB")));
    const json_t *run = json_of("hiods-sim c --json --log-requests log");
    ck_assert_str_eq(
        output_of("awk -F, 'NR > 1 { sum = 0; for (at = 11; at <= NF; at++) sum += $at < 0 ? 1e18 "
                  ": $at; wrong += sum != $10 } END { print wrong, (NR > 500) }' log"),
        "0 1\n");
    assert_near(strtod(stored("SELECT 1e6 * total(seconds) / requests FROM stages, runs WHERE work "
                              "= 'foreground'"),
                       NULL),
                number_in(run, "latency_mean_us"), 1e-9);
    assert_near(strtod(stored("SELECT total(share) FROM tail_causes"), NULL), 1, 1e-6);
}

TEST(a_request_that_is_split_over_idle_threads_does_not_queue)
{
    write_file("t", "time_s,op,offset,bytes,fingerprint\n0,W,0,8192,1\n10,W,8192,8192,2\n");
    const struct result *result =
        simulation(config_of("{'scheme': 'dmdedup', 'cpu.threads': 4}"), "t");
    ck_assert_double_eq(result->stage_ns[WORK_FOREGROUND][STAGE_QUEUE], 0);
    ck_assert_double_gt(result->stage_ns[WORK_FOREGROUND][STAGE_HASH], 0);
}

/* 20 runs of four blocks are written, and then each again elsewhere. Only `pod` takes lone blocks.
 */
TEST_EACH(the_page_cache_does_not_break_runs_up, 3)
{
    const char *trace = "";
    for (uint64_t block = 0; block < 160; block++)
        trace = format(
            "%s%s", trace,
            fiu_line((int64_t)block / 4 * 1000, 'W', block / 4 * 10 + block % 4, 1 + block % 80));
    write_file("t", trace);
    const char *scheme = _i == 0   ? "'idedup'"
                         : _i == 1 ? "'idedup', 'runs.wait': 0"
                                   : "'hpdedup', 'hpdedup.threshold': 4";
    assert_exactly(simulation(config_of("{'host.cache': true, 'scheme': %s}", scheme), "t")
                       ->summary.duplicate_blocks_inline,
                   80);
}

/* The second write could begin a run, so it is held for 2 ms. Then it takes 30 us and 50 on the
 * device. */
TEST(the_gatherers_wait_has_its_own_name)
{
    write_file("t", format("%s%s", fiu_line(0, 'W', 0, 1), fiu_line(10000, 'W', 9, 1)));
    const struct result *result =
        simulation(config_of("{'scheme': 'idedup', " ROUND_COSTS "}"), "t");
    assert_exactly(result->stage_ns[WORK_FOREGROUND][STAGE_GATHERING], 2e6);
    assert_exactly(result->stage_ns[WORK_FOREGROUND][STAGE_CACHE], 0);
    assert_near(result->tail.origin_share[ORIGIN_GATHERING], 2000 / 2080.0, 1e-6);
}

TEST(modes_that_are_chosen_write_by_write_are_counted)
{
    const json_t *run =
        json_of("hiods-sim " DEBIAN "--set controller.policy=adaptive --json --log-requests log");
    double offline = strtod(
        output_of(
            "awk -F, '$2 == \"write\" && $6 == \"offline\" { sum += $5 } END { print sum }' log"),
        NULL);
    ck_assert_double_gt(offline, 0.5 * number_in(run, "blocks_written"));
    assert_exactly(number_in(run, "blocks_written_offline"), offline);
    assert_exactly(number_in(run, "blocks_written_inline"),
                   number_in(run, "blocks_written") - offline);
    ck_assert_double_gt(number_in(run, "offline_seconds"), 0);
    assert_near(
        strtod(stored("SELECT total(to_s - from_s) FROM mode_spans WHERE mode = 'offline'"), NULL),
        number_in(run, "offline_seconds"), 1e-6);
    assert_near(strtod(stored("SELECT total(to_s - from_s) FROM mode_spans"), NULL),
                number_in(run, "sim_seconds"), 1e-3);
}

TEST(a_notice_is_no_switch)
{
    const struct result *result = simulation(
        config_of(
            "{'controller': {'policy': 'adaptive', 'target_iops': 1e6}, 'device.capacity': '16MiB',"
            "'workload': {'content': 'kernels', 'span': '15MiB', 'phases': [{'write': '64MiB'}]}}"),
        NULL);
    assert_exactly(result->summary.mode_switches, 0);
    assert_contains(keep(json_dumps(result->warnings, 0), free), "free space is running out");
}

/* Of two equal blocks one is stored, and a fresh drive copies nothing. */
TEST(write_amplification_is_given_for_the_flash_and_from_end_to_end)
{
    write_file("t", format("%s%s", fiu_line(0, 'W', 0, 1), fiu_line(1000, 'W', 9, 1)));
    const struct summary *summary =
        &simulation(config_of("{'scheme': 'inline', " ROUND_COSTS "}"), "t")->summary;
    assert_exactly(summary->flash_write_amplification, 1);
    assert_exactly(summary->end_to_end_write_amplification, 0.5);
}

/* The first write loads the list of free blocks. That rings the virtual disk's doorbell, and the
 * data joins the same batch. */
TEST(the_time_that_a_device_costs_the_thread_goes_to_the_work_that_caused_it)
{
    write_file("t", fiu_line(0, 'W', 0, 1));
    const struct result *result =
        simulation(config_of("{'scheme': 'inline', 'metadata.leveldb': {'get': 0, 'put': 0}, "
                             "'device': {'model': 'virtio', 'virtio.doorbell': '7us'}}"),
                   "t");
    assert_exactly(result->stage_ns[WORK_FOREGROUND][STAGE_METADATA], 7000);
}

TEST(compare_blames_the_part_whose_removal_helps)
{
    assert_contains(
        json_string_value(json_object_get(
            json_of("hiods-sim compare " DEBIAN "--schemes native,dedis --json"), "answer")),
        "to the metadata store");
}

/* Each write takes the thread 10 us, and only the last two of the five are measured. */
TEST(the_threads_time_leaves_the_warm_up_out)
{
    const char *trace = "";
    for (uint64_t at = 0; at < 5; at++)
        trace = format("%s%s", trace, fiu_line(1000 * (int)at, 'W', 10 * at, at));
    write_file("t", trace);
    const struct result *result = simulation(
        config_of("{'scheme': 'native', 'replay.warmup_requests': 3, " ROUND_COSTS "}"), "t");
    assert_exactly(result->stage_ns[WORK_THREADS][STAGE_CPU], 20000);
}
