#include "tests/support/devices.h"

static struct bench *disk_of(const char *members)
{
    return bench_of(config_of(
        "{'device': {'model': 'hdd', 'hdd': {'write_cache': 0, 'command': 0}}, %s}", members));
}

/* The mean seek, half a turn, and 4 KiB at 100 MB/s. */
TEST(a_random_read_takes_a_seek_and_half_a_turn)
{
    assert_near(1e3 / run_job(disk_of("'seed': 1"), (struct job){READ, false, 1, 1, 50000}).iops,
                8.9 + 30000 / 7200.0 + 0.041, 0.005);
}

TEST(a_sequential_stream_runs_at_the_media_rate)
{
    assert_near(
        run_job(disk_of("'seed': 1"), (struct job){WRITE, true, 16, 1, 5000}).bytes_per_second,
        100e6, 0.001);
}

TEST(ordering_the_queue_pays_and_first_come_does_not)
{
    static const char *const orderings[] = {"fifo", "sstf", "sptf"};
    double iops[3];
    for (size_t at = 0; at < 3; at++)
        iops[at] = run_job(disk_of(format("'device.hdd.ordering': '%s'", orderings[at])),
                           (struct job){READ, false, 1, 16, 20000})
                       .iops;
    assert_near(iops[0], 1e3 / 13.108, 0.01);
    ck_assert(iops[1] > 1.4 * iops[0] && iops[2] > 1.1 * iops[1]);
}

TEST(the_write_cache_answers_at_once_until_it_is_full)
{
    const struct histogram *latency =
        run_job(disk_of("'device.hdd.write_cache': '400KiB', 'device.hdd.command': '20us'"),
                (struct job){WRITE, false, 1, 1, 200})
            .latency;
    assert_near(histogram_quantile_ns(latency, 0.5), 20000, 0.005);
    ck_assert_double_gt(histogram_quantile_ns(latency, 0.52), 1e6);
}

/* Four disks with units of four blocks. Stripe 0 has its data on disks 0 to 2 and its parity on 3;
 * stripe 3 has its parity on disk 0, which is the one that fails. A disk operation takes 100 us. */
static const struct {
    bool degraded;
    enum direction direction;
    uint64_t location;
    uint32_t blocks;
    int reads, writes, us;
} raid_cases[] = {
    {false, READ, 2, 8, 3, 0, 100},   {false, WRITE, 5, 1, 2, 2, 200}, /* read, modify, write */
    {false, WRITE, 0, 12, 0, 4, 100},                                  /* a full stripe */
    {false, WRITE, 0, 8, 1, 3, 200},                                   /* reads the third unit */
    {false, WRITE, 11, 2, 4, 4, 200},                                  /* two stripes */
    {true, READ, 4, 1, 1, 0, 100},    {true, READ, 0, 1, 3, 0, 100},
    {true, WRITE, 0, 1, 2, 1, 200},                                    /* only parity can hold it */
    {true, WRITE, 4, 1, 2, 2, 200},   {true, WRITE, 36, 1, 0, 1, 100}, /* no parity to keep */
};

#define STEADY_ARRAY                                                                               \
    "'nvme': {'read_latency': '100us', 'sequential_read_latency': '100us', 'write_latency': "      \
    "'100us',"                                                                                     \
    "'read_iops': 1e12, 'write_iops': 1e12, 'read_bandwidth': 1e15, 'write_bandwidth': 1e15, "     \
    "'latency_spread': 0, 'tail_share': 0}, 'capacity': '30MiB', 'raid5.disks': 4"

static double detail_of(const struct bench *bench, const char *name)
{
    json_t *details = keep_json(json_object());
    bench->device->type->describe(bench->device, details);
    return number_in(details, name);
}

static void ignore(struct io *io)
{
    (void)io;
}

TEST_EACH(raid5_makes_the_disk_operations_that_parity_needs, 2 * COUNT_OF(raid_cases))
{
    int at = _i / 2;
    struct bench *bench =
        bench_of(config_of("{'device': {" STEADY_ARRAY ", 'raid5': {'stripe_unit': "
                           "'16KiB', 'rebuild': false, 'fail_at': %s}}}",
                           raid_cases[at].degraded ? "0" : "null"));
    struct device_op op = {raid_cases[at].location, raid_cases[at].blocks,
                           .direction = (uint8_t)raid_cases[at].direction, .urgent = _i % 2};
    struct io io = {.holders = 1, .done = ignore};
    device_submit(bench->device, &op, 0, &io);
    while (!op.urgent && event_queue_step(&bench->events))
        continue;
    /* The stripes of an urgent write are done one after another. */
    ck_assert(io.finish_ns == raid_cases[at].us * MICROSECOND ||
              (op.urgent && raid_cases[at].writes == 4 && op.blocks == 2));
    assert_exactly(detail_of(bench, "raid5_disk_reads"), raid_cases[at].reads);
    assert_exactly(detail_of(bench, "raid5_disk_writes"), raid_cases[at].writes);
}

/* Each disk has ten chunks of 1 MiB. Alone, a chunk takes 200 us; under load, 1 MiB at 10 MB/s. */
TEST(the_rebuild_runs_flat_out_when_idle_and_at_its_minimum_under_load)
{
    const struct config *config =
        config_of("{'device': {" STEADY_ARRAY ", 'raid5.fail_at': '1ms'}}");
    struct bench *idle = bench_of(config), *busy = bench_of(config);
    while (event_queue_step(&idle->events))
        continue;
    assert_near(detail_of(idle, "rebuild_seconds"), 0.002, 1e-4);
    run_job(busy, (struct job){READ, false, 1, 1, 20000});
    assert_near(detail_of(busy, "rebuild_seconds"), 9 * 0.1048576 + 0.0002, 1e-6);
}
