/* Engine threads against the locks of a metadata store. */
#include "results/result.h"
#include "tests/support/test.h"

/* A new block has a put of 10 us in each of three databases, and nothing else takes time. */
static double writes_a_second(const char *backend, int threads, const char *members)
{
    return simulation(
               config_of(
                   "{'scheme': 'inline', 'replay.queue_depth': 64, 'cpu': {'threads': %d, "
                   "'request': 0, 'block': 0, 'dedup_write': 0, 'hash_rate.md5': '1000TB/s'}, "
                   "'metadata': {'backend': '%s', 'memory': {'get': 0, 'put': '10us'}, "
                   "'volume': {'get': 0, 'put': '10us', 'page_read': 0}, "
                   "'leveldb': {'get': 0, 'put': '10us', 'handoff': 0}}, %s, 'workload': "
                   "{'content': 'unique', 'access': 'sequential', 'phases': [{'write': '20MiB'}]}}",
                   threads, backend, members),
               NULL)
        ->summary.iops;
}

TEST(sixteen_threads_go_no_faster_than_the_busiest_lock)
{
    assert_near(writes_a_second("leveldb", 1, "'seed': 1"), 1 / 30e-6, 0.01);
    assert_near(writes_a_second("leveldb", 2, "'seed': 1"), 2 / 30e-6, 0.01);
    assert_near(writes_a_second("leveldb", 16, "'seed': 1"), 1 / 10e-6, 0.01);
    assert_near(writes_a_second("memory", 16, "'seed': 1"), 1 / 10e-6, 0.01);
    assert_near(writes_a_second("volume", 16, "'seed': 1"), 1 / 30e-6, 0.01);
}

/* The other thread is in a given database a third of the time, so each put sleeps a third of 12 us.
 */
TEST(a_writer_that_finds_another_ahead_sleeps)
{
    assert_near(writes_a_second("leveldb", 2, "'metadata.leveldb.handoff': '12us'"), 2 / 42e-6,
                0.01);
    assert_near(writes_a_second("leveldb", 1, "'metadata.leveldb.handoff': '12us'"), 1 / 30e-6,
                0.01);
}
