/* The virtual disk and the engine's other costs, against hand calculations. */
#include "results/result.h"
#include "tests/support/devices.h"
#include "tests/support/inputs.h"

#define ROUND_DISK                                                                                 \
    "'device': {'model': 'virtio', 'virtio': {'wake': '10us', 'interrupt': '20us', 'handler': 0, " \
    "'doorbell': "                                                                                 \
    "'100us', 'write_setup': '6us', 'write_bandwidth': '1024MB/s', 'latency_spread': 0, "          \
    "'flush_latency': '50us', 'flush_rate': '40.96MB/s', 'dirty_limit': '8KiB'}}"
#define FREE_ENGINE "'scheme': 'native', 'cpu': {'request': 0, 'block': 0}"

/* A write takes the host 10 us. A batch adds 30 us, and no write ends before its batch. */
TEST_EACH(a_whole_queue_completes_with_one_interrupt, 4)
{
    size_t depth = (size_t)1 << _i;
    struct job_outcome outcome =
        run_job(bench_of(config_of("{" ROUND_DISK "}")), (struct job){WRITE, false, 1, depth, 800});
    double batch_ns = 30000 + 10000.0 * (double)depth;
    assert_near(outcome.iops, 1e9 * (double)depth / batch_ns, 0.001);
    assert_near(histogram_quantile_ns(outcome.latency, 0.01), batch_ns, 0.01);
}

static struct summary summary_of(const char *members, const char *phase)
{
    return simulation(config_of("{" ROUND_DISK ", " FREE_ENGINE
                                ", %s, 'workload': {'phases': [{%s}]}}",
                                members, phase),
                      NULL)
        ->summary;
}

TEST(the_thread_pays_for_each_batch_and_each_block_that_it_submits)
{
    assert_near(summary_of("'cpu.submit_write_block': '5us', 'workload.request_size': '8KiB'",
                           "'write': '1MiB'")
                    .latency_mean_us,
                110, 1e-6);
}

/* A request takes the thread 1 ms, and then 100 us for the doorbell or 40 us at the device. A lone
 * client waits for the handler once. With a queue the handler takes the thread from the next
 * request. */
TEST_EACH(the_interrupt_handler_costs_the_thread_only_while_it_is_busy, 2)
{
    const char *members =
        format("'cpu.request': '1ms', 'device.virtio.handler': '150us', "
               "'device.virtio.write_worker': '50us', 'device.virtio.doorbell': '%s', "
               "'replay.queue_depth': %d",
               _i ? "100us" : "0", _i ? 4 : 1);
    assert_near(summary_of(members, "'write': '40MiB'").iops, 1e6 / (_i ? 1300 : 1240), 0.001);
}

/* Each dirty block adds 100 us to a flush's 80, up to the limit of two. */
TEST_EACH(a_flush_writes_back_what_is_dirty, 3)
{
    struct summary summary = summary_of("'device.virtio.doorbell': 0",
                                        format("'write': '48KiB', 'flush_every': %d", _i + 1));
    assert_near(summary.flush_latency_mean_us, _i == 0 ? 180 : 280, 1e-6);
}

/* A busy thread loses 1 ms for every 4 ms that it runs. */
TEST(interruptions_take_their_share_of_a_busy_thread)
{
    struct summary summary = summary_of(
        "'cpu.interruption': '1ms', 'cpu.interruption_interval': '4ms'", "'write': '1GiB'");
    assert_near(summary.iops, 8000, 0.02);
}
