/* Flushes and FUA writes, with times that can be added up by hand; see ROUND_COSTS. A flush of the
 * flash takes 1 ms. */
#include "tests/support/inputs.h"

#include "models/metadata/leveldb/leveldb.h"
#include "results/result.h"

/* It makes 256 writes of new content, one at a time and in order. */
static const struct result *writes(const char *phase, const char *members)
{
    return simulation(config_of("{'scheme': 'native', " ROUND_COSTS
                                ", 'workload': {'content': 'unique', "
                                "'access': 'sequential', 'phases': [{'write': '1MiB', %s}]}%s}",
                                phase, members),
                      NULL);
}

/* A write takes 10 + 50 us, and its flush 10 + 1000. */
TEST(a_flush_takes_time_and_is_no_request)
{
    const struct summary *summary = &writes("'flush_every': 1", "")->summary;
    assert_exactly(summary->requests, 256);
    assert_exactly(summary->flushes, 256);
    assert_exactly(summary->flush_latency_mean_us, 1010);
    assert_exactly(summary->iops, 1e6 / 1070);
}

static const struct {
    const char *members;
    double latency_us;
} fua_writes[] = {
    {"", 10 + 50 + 1000},
    {", 'host.cache': true", 10 + 50 + 1000},
    {", 'device.raid5.disks': 4", 10 + 100 + 50 + 1000},
    {", 'device.nvme.flush_latency': 0", 10 + 50},
};

TEST_EACH(a_fua_write_waits_until_it_is_durable, COUNT_OF(fua_writes))
{
    const struct summary *summary = &writes("'fua': true", fua_writes[_i].members)->summary;
    assert_exactly(summary->write_latency_mean_us, fua_writes[_i].latency_us);
}

/* The next sector has just gone by, so each write waits a turn, and one of its 204 blocks passes.
 */
TEST(a_hard_disk_takes_a_turn_for_each_synchronous_write)
{
    const char *phase[] = {"'flush_every': 1", "'fua': true"};
    for (size_t at = 0; at < COUNT_OF(phase); at++)
        assert_near(writes(phase[at], ", 'device.model': 'hdd'")->summary.iops,
                    120 / (1 + 1 / 204.0), 0.005);
}

/* The second flush comes while the first is under way, and must run again. The third shares that.
 */
TEST(flushes_that_wait_together_are_served_as_one)
{
    write_file("t", "0 f write 0 4096\n100 f sync 0 0\n200 f write 0 4096\n300 f sync 0 0\n"
                    "400 f write 0 4096\n500 f sync 0 0\n3000 f sync 0 0\n");
    const struct result *result = simulation(
        config_of("{'scheme': 'native', " ROUND_COSTS ", 'workload.content': 'unique'}"), "t");
    assert_exactly(result->summary.flush_latency_mean_us, (1010 + 1810 + 1610 + 10) / 4.0);
}

/* A new block is a put in each of three databases, and each one's log takes a block. */
TEST(a_flush_writes_the_logs_of_leveldb)
{

    const struct result *result =
        simulation(config_of("{'scheme': 'inline', 'workload': {'content': 'unique', 'phases': "
                             "[{'write': '1MiB', 'flush_every': 2}]}}"),
                   NULL);
    assert_exactly(result->traffic.by[CAUSE_LOG][WRITE].blocks, 3 * 128);
}

TEST(a_flush_writes_the_hosts_dirty_pages)
{
    FILE *file = fopen("t", "w");
    for (int at = 0; at < 10; at++)
        fprintf(file, "%d f write 0 4096\n%d f sync 0 0\n", 5000 * at, 5000 * at + 1);
    fclose(file);
    const struct result *result =
        simulation(config_of("{'scheme': 'native', " ROUND_COSTS
                             ", 'host.cache': true, 'workload.content': 'unique'}"),
                   "t");
    assert_exactly(result->summary.device_blocks_written, 10);
    assert_exactly(result->summary.flush_latency_mean_us, 10 + 50 + 1000);
}

/* The first write has a flush before it and the second has FUA. The binary form keeps both. */
TEST_EACH(blkparse_tells_a_flush_from_fua, 2)
{
    write_file("t", "8,0 0 1 0.0 7 D FWS 0 + 8 [p]\n8,0 0 2 1.0 7 D WFS 8 + 8 [p]\n");
    output_of(_i ? "hiods-sim trace convert t -o b; mv b t" : "true");
    const struct result *result = simulation(
        config_of("{'scheme': 'native', " ROUND_COSTS ", 'workload.content': 'unique'}"), "t");
    assert_exactly(result->summary.flushes, 1);
    assert_exactly(result->summary.write_latency_mean_us, (70 + 1060) / 2.0);
}
