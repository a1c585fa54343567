/* The volume's twin, and the files beneath it, against hand calculations. */
#include "results/result.h"
#include "tests/support/test.h"

/* Only the disk takes time: 100 us for a read, 1 ms for a sync, and 10 us a block written back. */
static const struct result *twin_of(const char *trace, const char *members, const char *phase)
{
    return simulation(
        config_of(
            "{'scheme': 'inline', 'metadata': {'backend': 'volume', 'volume': {'get': 0, "
            "'put': 0, 'page_read': 0, 'page_write': 0}}, 'cpu': {'request': 0, 'block': 0, "
            "'dedup_read': 0, 'dedup_write': 0, 'hash_rate.md5': '1000TB/s', 'thread_pool': true}, "
            "'device': {'model': 'file', 'file': {'read_latency': '100us', 'read_setup': 0, "
            "'read_bandwidth': '1000TB/s', 'write_bandwidth': '409.6MB/s', 'latency_spread': 0}}, "
            "'workload': {'content': 'unique'}, %s, 'workload.phases': [{%s}]}",
            members, phase),
        trace);
}

static const struct result *twin(const char *members, const char *phase)
{
    return twin_of(NULL, members, phase);
}

#define COLD "'workload.prepopulate': true, 'device.file.cold': true"

/* The data of ten blocks is synced, and then one block of the log. */
TEST(a_flush_syncs_the_data_and_then_the_log)
{
    const struct summary *summary =
        &twin("'seed': 1", "'write': '400KiB', 'flush_every': 10")->summary;
    assert_near(summary->flush_latency_mean_us, 1100 + 1010, 0.001);
    ck_assert_double_lt(summary->latency_mean_us, 0.01);
}

TEST(only_reads_that_miss_the_page_cache_reach_the_disk)
{
    const char *reads = "'read': '200KiB'";
    ck_assert_double_lt(twin("'workload.prepopulate': true, 'workload.span': '64MiB'", reads)
                            ->summary.latency_mean_us,
                        0.01);
    assert_near(twin(COLD ", 'workload.span': '64MiB'", reads)->summary.latency_mean_us, 100, 0.03);
    /* A cache of a quarter of the data has a quarter of the uniform reads. */
    assert_near(twin("'workload.prepopulate': true, 'workload.span': '64MiB', 'device.file.cache': "
                     "'16MiB', 'device.file.read_ahead': 0",
                     "'read': '40MiB'")
                    ->summary.latency_mean_us,
                75, 0.03);
}

/* A window of 32 blocks is asked for when the one before is first wanted, so two are under way. */
TEST(sequential_reads_are_read_ahead)
{
    assert_near(
        twin(COLD ", 'workload.span': '64MiB', 'workload.access': 'sequential'", "'read': '64MiB'")
            ->summary.latency_mean_us,
        100.0 / 64, 0.03);
}

/* One read of the disk takes 100 us, and eight can be under way. */
TEST_EACH(a_duplicate_waits_for_its_twin_and_holds_up_no_other_thread_of_a_pool, 2)
{
    FILE *trace = fopen("t.fiu", "we");
    for (int at = 0; at < 2000; at++)
        fprintf(trace, "%d 1 a %d 8 W 8 0 %032x\n", at, 8 * at, 1 + at % 1000);
    fclose(trace);
    const struct result *result = twin_of(
        "t.fiu",
        format("'device.file': {'cache': '1MiB', 'read_ahead': 0}, 'replay': {'queue_depth': 8, "
               "'warmup_requests': 1000}, 'trace.time_unit': 'us', 'cpu.thread_pool': %s",
               _i ? "true" : "false"),
        "'write': '4KiB'");
    assert_exactly(result->summary.duplicate_blocks_inline, 1000);
    assert_near(result->summary.iops, (_i ? 8 : 1) / 100e-6, 0.02);
}

TEST(an_unwritten_address_reads_as_zeros_and_the_run_says_so)
{
    const struct result *result = twin("'seed': 1", "'read': '40KiB'");
    assert_exactly((double)result->traffic.by[CAUSE_DATA][READ].blocks, 0);
    assert_contains(json_string_value(json_array_get(result->warnings, 0)),
                    "10 blocks were read that had not been written");
}

/* 128 frames hold a quarter of the 512 pages of the map. */
TEST(a_page_that_is_not_cached_costs_its_read)
{
    assert_near(twin("'workload.prepopulate': true, 'workload.content': 'identical', "
                     "'workload.span': '1042432KiB', "
                     "'metadata.cache': 0, 'metadata.volume.page_read': '8us'",
                     "'read': '80MiB'")
                    ->summary.latency_mean_us,
                6, 0.02);
}

TEST(a_twin_with_no_page_cache_gets_a_warning)
{
    const struct result *result = simulation(
        config_of("{'metadata.backend': 'volume', 'workload.phases': [{'write': '4KiB'}]}"), NULL);
    assert_contains(json_string_value(json_array_get(result->warnings, 0)),
                    "device.model=nvme has none");
}

/* Nine of ten blocks are copies of the first. Inline, only the original has to be read for each.
 * The background job reads the copy too. */
TEST_EACH(a_duplicate_is_compared_with_its_original, 2)
{
    const struct result *result = simulation(
        config_of("{'scheme': '%s', 'metadata.backend': 'volume', 'device.model': 'file', "
                  "'workload': {'content': 'identical', "
                  "'access': 'sequential', 'phases': [{'write': '40KiB'}, {'duration': '60s'}]}}",
                  _i ? "offline" : "inline"),
        NULL);
    ck_assert_str_eq(result->causes[FIRST_SCHEME_CAUSE], "verify");
    ck_assert_uint_eq(result->traffic.by[FIRST_SCHEME_CAUSE][READ].blocks, _i ? 18 : 9);
}
