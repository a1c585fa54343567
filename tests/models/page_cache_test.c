/* The page cache above an engine of round costs; see ROUND_COSTS. */
#include "tests/support/inputs.h"

#include "models/host/page_table.h"
#include "results/result.h"

/* 1,000 pages: write-back starts above 100 dirty ones, and writers are paced to hold 175, which is
 * halfway from 150 to the limit of 200. */
static const struct result *cached_run(const char *members, const char *trace)
{
    return simulation(
        config_of("{'scheme': 'native', " ROUND_COSTS ", 'host': {'cache': true, "
                  "'memory': '4000KiB', 'writeback_batch': 16, 'writeback_request': 0}, %s}",
                  members),
        trace);
}

TEST(overwrites_are_absorbed_and_reads_hit)
{
    write_file("trace", format("%s%s%s%s%s", fiu_line(0, 'W', 5, 1), fiu_line(1000, 'W', 5, 2),
                               fiu_line(2000, 'R', 5, 2), fiu_line(3000, 'R', 90, 0),
                               fiu_line(3050, 'R', 90, 0)));
    const struct summary *summary = &cached_run("'seed': 1", "trace")->summary;
    assert_exactly(summary->write_latency_mean_us, 2);
    /* A hit; a miss of 110 us; and a read that waits for the rest of that miss. */
    assert_exactly(summary->read_latency_mean_us, (1 + 111 + 61) / 3.0);
    assert_exactly(summary->cache_absorbed_blocks, 1);
    assert_exactly(summary->device_blocks_written, 1);
}

/* The flusher wakes 5 s after the first write and every 5 s from then on. The second block is only
 * 18 s old at 30 s, but the age is the device's. */
TEST(all_data_is_written_at_the_first_wake_up_after_the_oldest_expires)
{
    write_file("trace", format("%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(12000000, 'W', 9000, 2),
                               fiu_line(60000000, 'R', 0, 1)));
    const struct result *result = cached_run("'results': {'sample_period': '999ms'}", "trace");
    for (size_t at = 0; at < result->sample_count; at++) {
        double t_s = result->samples[at].t_s;
        assert_exactly(result->samples[at].physical_blocks, 2 * (t_s > 30));
    }
}

/* One page is dirtied each millisecond, and the engine writes two. After a second the flusher has
 * 1,000 pages to write, and one more for each inode. It would be clean at 2 s. */
TEST_EACH(an_expired_inode_is_written_for_its_dirty_pages_and_the_inodes_in_use, 3)
{
    const struct result *result = simulation(
        config_of("{'scheme': 'native', 'cpu': {'request': '500us', 'block': 0}, "
                  "'host': {'cache': true, 'dirty_expire': '1s', 'dirty_writeback': '1s', "
                  "'writeback_batch': 1, 'writeback_request': 0, 'inodes': %d}, "
                  "'results.sample_period': '1900ms', 'workload': {'access': 'sequential', "
                  "'pacing': 'even', 'phases': [{'write': '12000KiB', 'rate_iops': 1000}]}}",
                  500 * _i),
        NULL);
    assert_near(result->samples[0].physical_blocks, min_i64(1000 + 500 * _i, 1800), 0.05);
}

/* The engine takes 10 us for a write, and the flusher makes one of every four pages in a row. */
TEST(neighbouring_pages_are_written_back_as_one_request)
{
    const char *config =
        "{'scheme': 'native', " ROUND_COSTS ", 'host': {'cache': true, 'memory': '4000KiB', "
        "'writeback_batch': 16, 'writeback_request': '16KiB'}, 'workload': {'access': '%s', "
        "'phases': [{'write': '400MiB'}]}}";
    assert_near(simulation(config_of(config, "sequential"), NULL)->summary.iops, 4e5, 0.01);
    assert_near(simulation(config_of(config, "uniform"), NULL)->summary.iops, 1e5, 0.01);
}

TEST(write_back_holds_the_dirty_pages_at_the_background_ratio)
{
    const struct result *result = cached_run("'workload': {'access': 'sequential', 'phases': "
                                             "[{'write': '20000KiB', 'rate_iops': 1000}]}",
                                             NULL);
    double dirty = 3000 - result->samples[2].physical_blocks;
    ck_assert(dirty <= 100 && dirty >= 100 - 64);
    assert_exactly(result->summary.latency_mean_us, 2);
}

TEST(writers_are_throttled_to_what_the_engine_drains)
{
    const struct result *result = cached_run(
        "'workload': {'access': 'sequential', 'processes': 4, 'phases': [{'write': '800MiB'}]}",
        NULL);
    assert_near(result->summary.iops, 1e5, 0.002);
    assert_near(result->summary.latency_mean_us, 40, 0.03); /* not all four last to the end */
    assert_near(result->samples[0].iops - result->samples[0].physical_blocks, 175, 0.12);
}

/* With D of B addresses dirty, a uniform write finds its page dirty D / B of the time. D is about
 * 175, less those of the batch that is on its way. */
TEST(uniform_overwrites_are_absorbed_in_proportion_to_the_dirty_pages)
{
    const struct summary *summary =
        &cached_run("'workload': {'span': '8000KiB', 'phases': [{'write': '400MiB'}]}", NULL)
             ->summary;
    assert_near(summary->cache_absorbed_blocks / summary->blocks_written, 165.0 / 2000, 0.05);
    assert_exactly(summary->cache_absorbed_blocks + summary->device_blocks_written,
                   summary->blocks_written);
}

TEST(uniform_reads_hit_in_proportion_to_the_cache)
{
    const struct summary *summary =
        &cached_run("'workload': {'span': '16000KiB', 'phases': [{'read': '400MiB'}]}", NULL)
             ->summary;
    assert_near(summary->cache_hit_blocks / summary->blocks_read, 0.25, 0.02);
}

/* Blocks 0 and 1 are read alone. Windows of 4, 8 and 16 then take the reads to block 30, and 4 of
 * 32 to block 158, the last of them started at block 94. */
TEST(sequential_reads_open_a_growing_window)
{
    const struct result *result =
        cached_run("'workload': {'access': 'sequential', 'phases': [{'read': '400KiB'}]}", NULL);
    ck_assert_uint_eq(result->traffic.by[CAUSE_DATA][READ].operations, 2 + 3 + 4);
    ck_assert_uint_eq(result->traffic.by[CAUSE_DATA][READ].blocks, 158);
}

TEST(deduplication_scatters_blocks_and_so_slows_sequential_reads)
{
    struct summary summaries[2];
    write_file("unique", "0 1\n");
    write_file("repeated", "999 1000\n");
    for (int at = 0; at < 2; at++)
        summaries[at] =
            simulation(
                config_of("{'scheme': 'inline', 'metadata': {'backend': 'memory'}, 'cpu': "
                          "{'block': 0, 'dedup_read': 0}, 'host': {'cache': true}, 'workload':"
                          "{'span': '128MiB', 'prepopulate': true, 'access': 'sequential', "
                          "'content': '%s', 'phases': [{'read': '128MiB'}]}}",
                          at ? "repeated" : "unique"),
                NULL)
                ->summary;
    /* Block by block, the drive's 250,000 reads a second are the limit. */
    ck_assert_double_le(summaries[1].iops, 250000);
    ck_assert_double_ge(summaries[0].iops, 2 * summaries[1].iops);
}

/* --check holds every read that misses, and the final state, to the last write. */
TEST_EACH(no_write_is_lost_in_a_cache_of_any_size, 8)
{
    const struct summary *summary =
        &simulation(config_of("{'seed': %d, 'controller': {'period': '10ms', 'target_iops': 1e6},"
                              "'background': {'sleep': '5ms'}, 'metadata': {'backend': 'memory', "
                              "'memory': {'size_per_block': 0}}, 'host': {'cache': true, 'memory': "
                              "%d}, 'workload': {'span': '64MiB', 'access': 'hotspot', 'phases': "
                              "[{'write': '64MiB', 'read': '64MiB'}]}}",
                              _i, 4096 << 2 * _i),
                    NULL)
             ->summary;
    assert_exactly(summary->blocks_written, 16384);
}

TEST(the_sweep_goes_round_in_order_of_address)
{
    static const uint64_t dirtied[] = {UINT64_C(1) << 40, 70, 5000, 3, 900};
    struct page_table table = {0};
    struct page page;
    for (size_t at = 0; at < COUNT_OF(dirtied); at++) {
        require(page_lookup(&table, dirtied[at], &page, &(struct error){0}));
        page_dirty(&table, page);
    }
    uint64_t addresses[128];
    /* New chunks are sorted when the hand next wraps, so the second lap is the one in order. */
    ck_assert_uint_eq(page_table_collect(&table, 64, addresses), 5);
    for (size_t at = 0; at < COUNT_OF(dirtied); at++) {
        page_unpin(&table, dirtied[at]);
        require(page_lookup(&table, dirtied[at], &page, &(struct error){0}));
        page_dirty(&table, page);
    }
    table.sweep_hand = table.count * CHUNK_WORDS;
    ck_assert_uint_eq(page_table_collect(&table, 64, addresses), 5);
    ck_assert_mem_eq(addresses, ((uint64_t[]){3, 70, 900, 5000, UINT64_C(1) << 40}), 40);
    page_table_release(&table);
}
