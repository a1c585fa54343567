/* What data from before the run costs ZFS and dm-vdo, in operations counted by hand. */
#include "tests/support/inputs.h"

#include "dedup/zfs/pool.h"
#include "results/result.h"

/* Writes so many requests, each to a place of its own. */
static const struct result *run_of(const char *settings, const char *request_size,
                                   const char *amount)
{
    return simulation(config_of("{'workload': {'content': 'unique', 'access': 'sequential', "
                                "'request_size': '%s', 'phases': [{'write': '%s'}]}, "
                                "'compression.incompressible': 1, 'replay.drain': 'timed', %s}",
                                request_size, amount, settings),
                      NULL);
}

static double blocks_for(const struct result *result, const char *cause, enum direction direction)
{
    double blocks = 0;
    for (size_t at = 0; at < CAUSES; at++)
        if (result->causes[at] && strcmp(result->causes[at], cause) == 0)
            blocks += (double)result->traffic.by[at][direction].blocks;
    return blocks;
}

/* Each of the eight records is read once, at half its size, and so is their indirect block. */
TEST(zfs_reads_an_existing_record_to_change_a_part_of_it)
{
    const struct result *result = run_of(
        "'scheme': 'zfs', 'existing': {'fills_volume': true, 'stored_share': 0.5}", "4KiB", "1MiB");
    assert_exactly((double)result->traffic.by[CAUSE_PARTIAL_WRITE][READ].blocks, 8 * 16);
    assert_exactly(blocks_for(result, "indirect", READ), 11);
    assert_exactly((double)run_of("'scheme': 'zfs'", "4KiB", "1MiB")
                       ->traffic.by[CAUSE_PARTIAL_WRITE][READ]
                       .blocks,
                   0);
}

/* 2^28 entries fill 2^21 leaves of 16 KiB, or 32 GiB. Each of the 1,024 records is looked up, and
 * so is the one that it replaces. Their leaves are then in the cache for the flush of the log. */
TEST_EACH(the_arc_begins_with_as_much_of_the_table_as_fits, 3)
{
    static const double arc_gib[] = {8, 24, 40};
    const struct result *result =
        run_of(format("'scheme': 'zfs', 'existing.fills_volume': true, 'zfs': {'record_size': "
                      "'4KiB', 'existing_entries': 268435456, 'arc_size': '%.0fGiB'}",
                      arc_gib[_i]),
               "128KiB", "4MiB");
    double expected = 2048 * fmax(0, 1 - arc_gib[_i] / 32);
    assert_within(blocks_for(result, "table", READ) / 4, 0.88 * expected, 1.12 * expected);
}

/* One thread reads a leaf for each of a request's 32 records, another for each free, and at most a
 * third for the flush of the log, in 1 ms each. The last MiB is only buffered. */
TEST(the_frees_of_a_group_wait_for_their_leaves_as_its_writes_do)
{
    const struct result *result =
        run_of("'scheme': 'zfs', 'existing.fills_volume': true, 'device.nvme.read_latency': '1ms', "
               "'zfs': {'record_size': '4KiB', 'existing_entries': 10000000000, 'arc_size': "
               "'64MiB', 'dirty_data_max': '1MiB'}",
               "128KiB", "16MiB");
    assert_within(result->summary.iops, 1000.0 / 3 / 32, 1.07 * 1000 / 2 / 32);
}

/* The real ZFS wrote 60 KB at a time where each leaf has 16 KiB. Nearly every one of the 1,024
 * records dirties a leaf of its own, of which there are three copies. */
TEST(the_leaves_of_the_table_are_written_together)
{
    const struct result *result = run_of("'scheme': 'zfs', 'zfs': {'record_size': '4KiB', 'table': "
                                         "'legacy', 'existing_entries': 4000000}",
                                         "128KiB", "4MiB");
    ck_assert_double_gt(blocks_for(result, "table", WRITE), 0.9 * 1024 * 3 * 3);
    ck_assert_uint_lt(result->traffic.by[CAUSE_TABLE][WRITE].operations, 1024);
}

TEST_EACH(copies_of_existing_data_are_not_written, 2)
{
    const struct result *result =
        run_of(format("'scheme': '%s', 'zfs.record_size': '4KiB', 'existing': {'fills_volume': "
                      "true, 'duplicate_share': 0.75}",
                      _i ? "vdo" : "zfs"),
               "128KiB", "8MiB");
    assert_near((double)result->traffic.by[CAUSE_DATA][WRITE].blocks, 512, 0.12);
    assert_near(blocks_for(result, "verify", READ) + 1, _i ? 1536 : 1, 0.05);
}

/* Only the 2,048 mappings are journalled, and the three pages of the map are read. */
TEST(dm_vdo_allocates_no_page_of_an_existing_map)
{
    const struct result *result =
        run_of("'scheme': 'vdo', 'existing.fills_volume': true", "128KiB", "8MiB");
    assert_exactly(number_in(result->details, "journal.entries.written"), 2048);
    assert_exactly(blocks_for(result, "block_map", READ), 3);
}
