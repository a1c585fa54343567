/* A cause is right if it is the bottleneck that was planted, and removing it helps most. */
#include "tests/support/inputs.h"

#include "kernel/random.h"
#include "results/result.h"

#include <unistd.h>

/* Each of these takes a cause away, in the order of enum cause. */
static const char *const removals[CAUSES_OF_DELAY] = {
    "cpu.request=0 cpu.block=0 cpu.dedup_write=0 cpu.dedup_read=0",
    "cpu.hash_rate.xxhash=1e15",
    "metadata.memory.get=0 metadata.memory.put=0 metadata.leveldb.get=0 metadata.leveldb.put=0 "
    "metadata.leveldb.cache_hit=0 metadata.leveldb.cache_miss=0 metadata.leveldb.slowdown=0 "
    "metadata.leveldb.compaction_rate=1e15",
    "device.nvme.read_latency=0 device.nvme.write_latency=0 device.nvme.sequential_read_latency=0 "
    "device.nvme.tail_share=0 "
    "device.nvme.sustained_write=1e15 device.nvme.write_bandwidth=1e15 device.nvme.write_iops=1e12 "
    "device.hdd.rpm=1e6 "
    "device.hdd.media_rate=1e12 device.hdd.track_seek=0 device.hdd.average_seek=0 "
    "device.virtio.write_setup=0 device.virtio.read_setup=0",
    "device.nvme.flush_latency=0 device.virtio.flush_latency=0 device.virtio.flush_rate=1e15 "
    "metadata.leveldb.sync=0",
    "background.mode=off",
    "host.page_read=0 host.page_write=0",
    "runs.wait=0",
};

#define LEVELDB "metadata.backend=leveldb metadata.tables=in-backend "

/* The seed scales the number in each setting by 1 to 3, and picks among the schemes. */
static const struct plant {
    enum cause cause;
    const char *schemes, *settings;
    double number;
} plants[] = {
    {BY_CPU, "native hiods vdo dmdedup", "cpu.block=%.0fus", 150},
    {BY_HASH, "inline hpdedup vdo dmdedup", "cpu.hash_rate.xxhash=%.0fMB/s", 8},
    {BY_METADATA, "inline dedis pod hpdedup", LEVELDB "metadata.leveldb.put=%.0fus", 200},
    {BY_METADATA, "hiods dmdedup",
     LEVELDB "metadata.leveldb.put=1us metadata.leveldb.write_buffer=16KiB "
             "metadata.leveldb.compaction_rate=%.0fKB/s",
     50},
    {BY_METADATA, "inline dmdedup",
     "metadata.backend=dtb metadata.cache=64KiB metadata.device=sata-ssd "
     "metadata.buffers.access=%.0fus",
     1},
    {BY_DEVICE, "native hiods vdo pod", "device.nvme.write_latency=%.0fms", 10},
    {BY_DEVICE, "native inline",
     "device.nvme.write_cache=1MiB device.nvme.precondition=random "
     "device.nvme.sustained_write=%.0fMB/s",
     20},
    {BY_DEVICE, "native inline idedup",
     "device.model=hdd device.hdd.write_cache=0 device.hdd.rpm=%.0f", 3000},
    {BY_FLUSH, "native hiods dmdedup", "device.model=virtio device.virtio.flush_latency=%.0fms",
     300},
    {BY_FLUSH, "inline offline", LEVELDB "metadata.leveldb.put=1us metadata.leveldb.sync=%.0fms",
     20},
    {BY_BACKGROUND, "offline hpdedup",
     "background.sleep=1ms background.mode=unthrottled cpu.background_step=%.0fms", 5},
    {BY_CACHE, "native hiods idedup", "host.cache=true host.page_write=%.0fus", 500},
    {BY_DEVICE, "native inline",
     "host.cache=true host.memory=70MiB device.nvme.write_latency=%.0fms", 20},
    {BY_GATHERING, "idedup hpdedup", "idedup.threshold=64 hpdedup.threshold=64 runs.wait=%.0fms",
     500},
};

#define BASE "'cpu.hash': 'xxhash', 'metadata.backend': 'memory', 'device.capacity': '4GiB'"
#define GENERATED                                                                                  \
    "'seed': %d, 'workload': {'content': 'kernels', 'request_size': '16KiB', 'span': '1GiB', "     \
    "'phases': [{'write': '64MiB', 'flush_every': %d%s}]}"

static const struct result *run_with(int load, const char *settings)
{
    struct config *config =
        load % 2 == 0 ? config_of("{" BASE ", 'replay.speedup': %g}", load ? 1 : 0.5)
                      : config_of("{" BASE ", 'replay.queue_depth': 16, " GENERATED "}", load,
                                  200 * load, load == 1 ? "" : ", 'rate_iops': 3000");
    char *rest = format("%s", settings);
    struct error error = {0};
    for (char *setting; (setting = strsep(&rest, " "));)
        ck_assert_msg(config_assign(config, setting, &error), "%s", error.message);
    if (load % 2 == 0 && access("debian.trace", F_OK) != 0)
        output_of("xz -dc $ROOT/traces/debian.trace.xz > debian.trace");
    return simulation(config, load % 2 == 0 ? "debian.trace" : NULL);
}

static const char *word_at(const char *words, size_t at)
{
    char *rest = format("%s %s", words, words), *word = strsep(&rest, " ");
    while (at-- > 0)
        word = strsep(&rest, " ");
    return word;
}

enum { LOADS = 4 };

static void assert_plant_is_found(int trial)
{
    const struct plant *plant = &plants[trial / LOADS];
    /* A generator always has a next write, which ends the wait of the one that is held. */
    int load = plant->cause == BY_GATHERING ? trial % 2 * 2 : trial % LOADS;
    char planted[256];
    snprintf(planted, sizeof planted, plant->settings,
             plant->number * (1 + 2 * gsl_rng_uniform(seeded(trial + 1))));
    const char *settings = format(
        "scheme=%s %s", word_at(plant->schemes, (size_t)(trial + trial / LOADS) % 4), planted);
    json_t *causes = keep_json(tail_causes_json(&run_with(load, settings)->tail));
    const char *found = json_string_value(json_object_get(json_array_get(causes, 0), "cause"));
    ck_assert_msg(strcmp(found, cause_names[plant->cause].key) == 0, "%s: %s", settings,
                  (char *)keep(json_dumps(causes, JSON_REAL_PRECISION(2)), free));

    /* Pages on disk cost time whatever their keys say, so that store is replaced. */
    const char *unpaged = strstr(settings, "dtb") ? " metadata.backend=memory" : "";
    double p99_us = run_with(load, format("%s %s%s", settings, removals[plant->cause], unpaged))
                        ->summary.latency_p99_us;
    for (size_t other = 0; other < CAUSES_OF_DELAY; other++)
        ck_assert_msg(
            other == plant->cause ||
                run_with(load, format("%s %s", settings, removals[other]))->summary.latency_p99_us >
                    p99_us,
            "%s: removing %s helps more", settings, cause_names[other].key);
}

/* Each plant gets a trace and a generator here, and the other two loads in the long test. */
TEST_NEEDING(the_first_cause_is_the_planted_one_and_removing_it_helps_most, 2 * COUNT_OF(plants),
             NEEDS_TIME)
{
    assert_plant_is_found(_i / 2 * LOADS + _i % LOADS);
}

TEST_NEEDING(so_it_is_under_the_other_loads, 2 * COUNT_OF(plants), NEEDS_MINUTES)
{
    assert_plant_is_found(_i / 2 * LOADS + (_i + 2) % LOADS);
}

/* DEDIS's job has threads of its own, and holds requests up only in the device's queue. */
TEST(a_slow_job_on_its_own_thread_is_not_taken_for_the_device)
{
    const struct result *result = run_with(
        1,
        "scheme=dedis background.sleep=1ms background.mode=unthrottled cpu.background_step=20ms");
    assert_near(result->summary.latency_p99_us, 20000, 0.05);
    ck_assert_double_gt(result->tail.origin_share[ORIGIN_BACKGROUND], 0.9);
}

/* One request in 50 is a write of 1 MiB, which takes 256 x 20 us to hash. The reads behind it, of
 * another volume, wait for that. */
TEST(a_wait_is_charged_to_another_tenants_work)
{
    FILE *file = fopen("t", "w");
    fputs("time_us,volume,op,offset,bytes,fingerprint\n", file);
    for (int burst = 0; burst < 20; burst++) {
        fprintf(file, "%d,big,W,0,1048576,%x\n", burst * 100000, burst + 1);
        for (int at = 0; at < 49; at++)
            fprintf(file, "%d,small,R,0,4096,0\n", burst * 100000 + 1);
    }
    fclose(file);
    const struct tail *tail = &simulation(config_of("{'scheme': 'inline', " ROUND_COSTS
                                                    ", 'metadata.memory': {'get': 0, 'put': 0}}"),
                                          "t")
                                   ->tail;
    double latency_us = 10 + 5120 + 49 * 10 + 100 - 1;
    assert_near(tail->origin_share[ORIGIN_HASH], 5120 / latency_us, 0.03);
    assert_near(tail->origin_share[ORIGIN_DEVICE], 100 / latency_us, 0.03);
    ck_assert_double_gt(tail->other_tenants_share, 0.85);
    assert_near(tail->worst_latency_s, latency_us / 1e6, 0.001);
    assert_exactly(tail->episode_bytes, MIB + 49 * 4096);
}
