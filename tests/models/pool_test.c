/* A pool of mirrors or RAID-Z groups, against the rates of drives that serve 1,000 operations a
 * second. */
#include "tests/support/devices.h"

static const struct {
    int groups, width, parity;
    enum direction direction;
    uint32_t blocks;
    double iops;
} pools[] = {
    {3, 2, 1, READ, 1, 6000},  /* Either drive of a mirror can serve a read. */
    {3, 2, 1, WRITE, 1, 3000}, /* Both take each write. */
    {1, 6, 2, READ, 32, 1500}, /* A large block is on four of the six drives. */
    {1, 6, 2, WRITE, 32, 1000}, {2, 6, 2, WRITE, 1, 4000}, /* A sector and its parity take three. */
};

TEST_EACH(a_pool_is_as_fast_as_the_drives_that_each_operation_takes, COUNT_OF(pools))
{
    const struct config *config =
        config_of("{'device': {'pool': {'groups': %d, 'width': %d, 'parity': %d}, "
                  "'nvme': {'units': 1, 'read_latency': '1ms', 'write_latency': '1ms', "
                  "'latency_spread': 0, 'tail_share': 0}}}",
                  pools[_i].groups, pools[_i].width, pools[_i].parity);
    struct job job = {pools[_i].direction, false, pools[_i].blocks, 256, 8000};
    assert_near(run_job(bench_of(config), job).iops, pools[_i].iops, 0.1);
}
