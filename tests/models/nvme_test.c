/* The default drive against the published figures of the Samsung 970 EVO Plus 250 GB. */
#include "tests/support/devices.h"

static const struct {
    struct job job;
    double iops;
} data_sheet[] = {
    {{READ, false, 1, 1, 100000}, 17000},           {{WRITE, false, 1, 1, 100000}, 60000},
    {{READ, false, 1, 128, 200000}, 250000},        {{WRITE, false, 1, 128, 200000}, 550000},
    {{READ, true, 32, 32, 20000}, 3500e6 / 131072}, {{WRITE, true, 32, 32, 20000}, 2300e6 / 131072},
};

TEST_EACH(the_drive_meets_its_data_sheet, COUNT_OF(data_sheet))
{
    assert_near(run_job(bench_of(config_of("{}")), data_sheet[_i].job).iops, data_sheet[_i].iops,
                0.02);
}

/* 16 GiB at 2,300 MB/s leaves 14.2 GB undrained, so the 13 GB cache is full. */
TEST(the_write_cache_fills_and_drains)
{
    struct bench *bench = bench_of(config_of("{}"));
    run_job(bench, (struct job){WRITE, true, 256, 8, 16384});
    assert_near(run_job(bench, (struct job){WRITE, true, 256, 8, 2048}).bytes_per_second, 400e6,
                0.01);
    assert_near(run_job(bench, (struct job){WRITE, false, 1, 32, 200000}).bytes_per_second,
                400e6 / 1.1, 0.01);
    bench->events.now_ns += 10 * SECOND; /* 4 GB drain */
    assert_near(run_job(bench, (struct job){WRITE, true, 256, 8, 2048}).bytes_per_second, 2300e6,
                0.01);
}

TEST(latency_grows_with_size_and_falls_in_sequence)
{
    const struct config *steady = config_of("{'device': {'nvme': {'tail_share': 0}}}");
    assert_near(1e6 / run_job(bench_of(steady), (struct job){READ, false, 256, 1, 5000}).iops,
                54.6 + 1048576 / 3500.0, 0.01);
    assert_near(1e6 / run_job(bench_of(steady), (struct job){READ, true, 1, 1, 50000}).iops, 15 + 4,
                0.01);
}

/* One operation in 100 stalls for an exponential 1 ms, so one in 1,000 stalls over ln 10 ms. */
TEST(latency_has_the_stated_tail)
{
    struct bench *bench =
        bench_of(config_of("{'device': {'nvme': {'tail_share': 0.01, 'tail_latency': '1ms'}}}"));
    const struct histogram *latency =
        run_job(bench, (struct job){READ, false, 1, 1, 1000000}).latency;
    assert_near(histogram_quantile_ns(latency, 0.5), 4000 + 54600 * exp(-0.15 * 0.15 / 2), 0.01);
    assert_near(histogram_quantile_ns(latency, 0.999), 58600 + 1e6 * log(10), 0.04);
}
