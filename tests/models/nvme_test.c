/* The default drive against the published figures of the Samsung 970 EVO Plus 250 GB. */
#include "tests/support/devices.h"

#include "results/result.h"

#include <gsl/gsl_sf_lambert.h>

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
    assert_near(run_job(bench, (struct job){WRITE, true, 256, 8, 2048}).bytes_per_second, 405e6,
                0.01);
    assert_near(run_job(bench, (struct job){WRITE, false, 1, 32, 200000}).iops, 100000, 0.02);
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

#define DIES(count)                                                                                \
    "{'device': {'nvme': {'dies': " #count                                                         \
    ", 'read_latency': '50us', 'page_read_latency': '100us', "                                     \
    "'channel_rate': '4096MB/s', 'read_iops': 1e9, 'read_bandwidth': '1000GB/s', 'tail_share': "   \
    "0, "                                                                                          \
    "'latency_spread': 0}}}"

/* A channel moves 4 KiB in 1 us. One busy die gives four sectors, a page's worth, in each 100 us.
 */
TEST(reads_collide_on_dies)
{
    const struct config *many = config_of(DIES(64)), *one = config_of(DIES(1));
    assert_near(1e6 / run_job(bench_of(many), (struct job){READ, false, 1, 1, 1000}).iops, 51,
                0.01);
    assert_near(1e6 / run_job(bench_of(many), (struct job){READ, false, 16, 1, 1000}).iops,
                100 + 4 + 2, 0.01);
    assert_near(run_job(bench_of(one), (struct job){READ, false, 1, 64, 20000}).iops, 40000, 0.01);
}

static double write_amplification(const char *members, const char *trace)
{
    const struct config *config = config_of("{'metadata': {'backend': 'memory'}, %s}", members);
    return number_in(simulation(config, trace)->details, "write_amplification");
}

/* The closed form is Xiang and Kurkoski's, for greedy collection under uniform writes. */
TEST_EACH(write_amplification_follows_the_closed_form, 3)
{
    double flash = (double[]){1.07, 1.15, 1.28}[_i];
    assert_near(
        write_amplification(
            format("'scheme': 'native', 'device': {'capacity': '1GiB', 'nvme': {'precondition': "
                   "'random', 'over_provisioning': %g}}, 'workload': {'span': '1GiB', "
                   "'phases': [{'write': '1GiB'}]}",
                   flash - 1),
            NULL),
        flash / (flash + gsl_sf_lambert_W0(-flash * exp(-flash))), 0.05);
}

/* After a trim of the upper half, the flash is 2.14 times the data, where the closed form
 * gives 1.2. */
TEST(a_trim_spares_garbage_collection)
{
    output_of(
        "awk 'BEGIN { print \"time_s,op,offset,bytes\"; for (n = 2; n < 4; n++) "
        "print \"0,write,\" n * 2^28 \",268435456\"; print \"0,trim,536870912,536870912\"; "
        "for (n = 1; n <= 1500000; n++) print n / 1000 \",write,\" int(rand() * 131072) * 4096 "
        "\",4096\" }' > trace");
    assert_near(write_amplification("'scheme': 'native', 'device': {'capacity': '1GiB', 'nvme': "
                                    "{'precondition': 'sequential', 'over_provisioning': 0.07}}, "
                                    "'workload': {'content': 'unique'}",
                                    "trace"),
                1.2, 0.06);
}
