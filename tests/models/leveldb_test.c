/* A small LevelDB: 256 entries to a memtable, 1,024 to level 1, and 100 to a block. The costs are
 * chosen so that the digits of a get's time count its hits and misses. */
#include "tests/support/devices.h"
#include "tests/support/inputs.h"

#include "models/metadata/leveldb/leveldb.h"
#include "results/result.h"

enum { GET = 1, HIT = 100, MISS = 10000, PUT = 20000, MEMTABLE = 256 };

struct store {
    struct backend *backend;
    struct traffic traffic;
    int64_t now_ns;
    uint64_t puts;
};

static void destroy_store(void *object)
{
    backend_destroy(((struct store *)object)->backend);
    free(object);
}

static struct store *store_of(const char *compaction_rate)
{
    const struct config *config = config_of(
        "{'metadata': {'leveldb': {'get': '1ns', 'cache_hit': '100ns', 'cache_miss': '10us', 'put':"
        "'20us', 'delete': '7us', 'write_buffer': '16KiB', 'level1_size': '40KiB', 'block_size':"
        "4000, 'file_size': '8KiB', 'block_cache': '128000', 'compaction_rate': '%s'}}}",
        compaction_rate);
    struct bench *bench = bench_of(config);
    struct store *store = keep(calloc(1, sizeof *store), destroy_store);
    store->backend = backend_create(&(struct backend_setup){
        config, bench->device, bench->device->capacity_blocks, &store->traffic, &bench->error});
    return store;
}

static int64_t cost_ns(struct store *store, enum metadata_verb verb, uint64_t key, uint64_t age)
{
    struct metadata_op op = {key, {(uint32_t)age}, TABLE_INDEX, (uint8_t)verb};
    int64_t start_ns = store->now_ns;
    store->now_ns = store->backend->type->serve(store->backend, &op, 1, start_ns);
    return store->now_ns - start_ns;
}

static void fill(struct store *store, uint64_t count, bool in_order)
{
    for (; count > 0; count--, store->puts++)
        cost_ns(store, PUT_NEW, in_order ? store->puts : scramble(store->puts), 0);
    store->now_ns += SECOND;
}

static int64_t searches(int64_t ns)
{
    return ns / MISS + ns % MISS / HIT;
}

TEST(a_get_searches_down_to_its_entry_and_finds_blocks_cached)
{
    struct store *store = store_of("1GB/s");
    fill(store, 3 * MEMTABLE + 1, false);
    ck_assert_int_eq(cost_ns(store, GET_HIT, INT64_MAX, 0), GET);
    ck_assert_int_eq(cost_ns(store, GET_HIT, INT64_MAX, MEMTABLE), GET + MISS);
    ck_assert_int_eq(cost_ns(store, GET_HIT, INT64_MAX, MEMTABLE + 1), GET + HIT + MISS);
    ck_assert_int_eq(cost_ns(store, GET_MISS, INT64_MAX, 0), GET + 2 * HIT + MISS);
    ck_assert_int_eq(cost_ns(store, PUT_AGAIN, 1, 0), PUT);
    ck_assert_int_eq(cost_ns(store, DELETE, 1, 0), 7000);
}

/* Levels 1 to 3 hold 1,024, 10,240 and 102,400 entries. Level 0 is empty at these sizes. */
TEST(a_miss_searches_one_more_level_for_each_tenfold_growth)
{
    struct store *store = store_of("1GB/s");
    static const uint64_t sizes[] = {8 * 1024 + 1, 80 * 1024 + 1, 800 * 1024 + 1};
    for (size_t at = 0; at < COUNT_OF(sizes); at++) {
        fill(store, sizes[at] - store->puts, false);
        ck_assert_int_eq(searches(cost_ns(store, GET_MISS, INT64_MAX, 0)), 2 + (int64_t)at);
    }
}

TEST(keys_in_order_are_never_rewritten_and_are_read_a_block_at_a_time)
{
    struct store *store = store_of("1GB/s");
    fill(store, 200 * MEMTABLE + 1, true);
    ck_assert_int_eq(cost_ns(store, GET_MISS, store->puts, 0), GET);
    ck_assert_uint_eq(store->traffic.by[CAUSE_METADATA_FLUSH][WRITE].operations, 200);
    ck_assert_uint_eq(store->traffic.by[CAUSE_COMPACTION][WRITE].operations, 0);

    int64_t misses = 0;
    for (uint64_t key = 0; key < 10000; key++) {
        int64_t ns = cost_ns(store, GET_HIT, key, store->puts - 1 - key);
        require(searches(ns) == 1);
        misses += ns / MISS;
    }
    assert_near(misses, 100, 0.02);
}

/* Once levels 1 and 2 are full, an entry is rewritten 1 + 0.75 times on its way into level 1,
 * which keeps 768; about 1 + 10,240 / 1,400 times into level 2; and 1 + S / 10,240 times into a
 * level 3 of S entries, here 50,000 on average. That is 16 times. */
TEST(random_keys_are_rewritten_as_often_as_the_level_sizes_imply)
{
    struct store *store = store_of("1GB/s");
    fill(store, 51000, false);
    store->traffic = (struct traffic){0};
    fill(store, 20000, false);
    const struct traffic *traffic = &store->traffic;
    assert_near((double)traffic->by[CAUSE_COMPACTION][WRITE].blocks * 4096 / 40 / 20000, 16, 0.15);
    ck_assert_uint_eq(traffic->by[CAUSE_COMPACTION][READ].blocks,
                      traffic->by[CAUSE_COMPACTION][WRITE].blocks);
}

TEST(overwriting_a_few_keys_does_not_deepen_the_tree)
{
    struct store *store = store_of("1GB/s");
    fill(store, 500, false);
    for (uint64_t put = 500; put <= UINT64_C(100) * 1024; put++)
        cost_ns(store, PUT_AGAIN, scramble(put % 500), 0);
    store->now_ns += SECOND;
    ck_assert_int_eq(searches(cost_ns(store, GET_MISS, INT64_MAX, 0)), 1);
}

/* A memtable takes 5 ms to fill but 102.4 ms to flush, so the flush sets the pace. */
TEST(puts_wait_for_a_compaction_thread_that_is_behind)
{
    struct store *store = store_of("100kB/s");
    fill(store, 5 * MEMTABLE + 1, true);
    assert_near(store->now_ns - SECOND, MEMTABLE * PUT + 4 * 102400000 + PUT, 1e-6);
}

/* An inline write of new data changes all three databases. */
TEST(a_request_pays_once_for_cold_caches_and_a_flush_waits_for_each_log)
{
    const struct result *result = simulation(
        config_of("{'scheme': 'inline', 'metadata': {'backend': 'leveldb', 'leveldb': {'get': 0, "
                  "'put': 0, "
                  "'first_operation': '1us', 'sync': '100us'}}, 'workload': {'content': 'unique', "
                  "'request_size': '16KiB', 'phases': [{'write': '16KiB', 'flush_every': 1}]}}"),
        NULL);
    assert_near(result->stage_ns[WORK_THREADS][STAGE_METADATA], 2 * 1000 + 3 * 100000, 1e-9);
}
