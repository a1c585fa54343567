/* Each mechanism that can delay a request is planted in turn, and must be the run's first origin.
 */
#include "tests/support/inputs.h"

#include "catalog/schema.h"
#include "results/result.h"
#include "study/draws.h"
#include "study/explain/mechanisms.h"

#include <unistd.h>

#define LEVELDB "metadata.backend=leveldb metadata.tables=in-backend "
#define SMALL_CACHE "device.nvme.write_cache=1MiB "

/* A plant is tried with each of its two schemes. */
static const struct {
    const char *schemes[2], *settings;
} plants[ORIGINS] = {
    [ORIGIN_CPU] = {{"native", "vdo"}, "cpu.block=200us"},
    [ORIGIN_HASH] = {{"inline", "pod"}, "cpu.hash_rate.xxhash=10MB/s"},
    [ORIGIN_METADATA] = {{"inline", "idedup"}, LEVELDB "metadata.leveldb.put=200us"},
    [ORIGIN_COMPRESSION] = {{"vdo", "zfs"},
                            "vdo.compression=true cpu.compress_rate=2MB/s zfs.dirty_data_max=8MiB"},
    [ORIGIN_STALL] = {{"inline", "dmdedup"},
                      LEVELDB "metadata.leveldb.put=1us metadata.leveldb.write_buffer=16KiB "
                              "metadata.leveldb.compaction_rate=80KB/s"},
    [ORIGIN_FLUSH] = {{"native", "inline"},
                      "device.model=virtio device.virtio.flush_latency=400ms"},
    [ORIGIN_DEVICE] = {{"native", "hiods"}, "device.nvme.write_latency=15ms"},
    [ORIGIN_BACKGROUND] =
        {{"offline", "hpdedup"},
         "background.sleep=1ms background.mode=unthrottled cpu.background_step=8ms"},
    [ORIGIN_NETWORK] = {{"dedis", "dedis"}, "cpu.round_trip=300ms"},
    [ORIGIN_INTERRUPTS] = {{"native", "inline"}, "device.model=virtio device.virtio.doorbell=5ms"},
    [ORIGIN_METADATA_IO] = {{"inline", "dmdedup"},
                            "metadata.backend=dtb metadata.cache=64KiB metadata.device=sata-ssd"},
    [ORIGIN_LOST_CORE] = {{"native", "hiods"},
                          "cpu.interruption=30ms cpu.interruption_interval=20ms"},
    [ORIGIN_LOCKS] = {{"inline", "dmdedup"}, LEVELDB "cpu.threads=8 metadata.leveldb.handoff=2ms"},
    [ORIGIN_EXTRA_READ] =
        {{"vdo", "zfs"},
         "device.nvme.read_latency=200ms device.nvme.sequential_read_latency=200ms "
         "zfs.arc_size=16MiB zfs.txg_timeout=10ms"},
    [ORIGIN_SCHEME] = {{"zfs", "zfs"}, "zfs.record_time=100ms zfs.dirty_data_max=8MiB"},
    [ORIGIN_THROTTLE] = {{"zfs", "zfs"}, "zfs.dirty_data_max=64KiB"},
    [ORIGIN_GARBAGE_COLLECTION] =
        {{"native", "inline"},
         SMALL_CACHE "device.nvme.precondition=random device.nvme.over_provisioning=0.02 "
                     "device.nvme.sustained_write=100MB/s"},
    [ORIGIN_WRITE_CACHE] = {{"native", "inline"}, SMALL_CACHE "device.nvme.sustained_write=5MB/s"},
    [ORIGIN_DRIVE_STALL] = {{"native", "hiods"},
                            "device.nvme.tail_share=0.03 device.nvme.tail_latency=200ms"},
    [ORIGIN_PARITY] = {{"native", "inline"},
                       "device.raid5.disks=4 device.nvme.read_latency=30ms "
                       "device.nvme.sequential_read_latency=30ms"},
    [ORIGIN_REBUILD] = {{"native", "zfs"},
                        "zfs.dirty_data_max=16MiB device.raid5.disks=4 device.raid5.fail_at=0 "
                        "device.raid5.min_rebuild_rate=10GB/s "
                        "device.raid5.rebuild_chunk=256MiB device.capacity=1TiB"},
    [ORIGIN_HANDOVER] = {{"inline", "idedup"}, "cpu.dedup_handover=50ms"},
    [ORIGIN_CACHE] = {{"native", "hiods"}, "host.cache=true host.page_write=800us"},
    [ORIGIN_GATHERING] = {{"idedup", "hpdedup"},
                          "idedup.threshold=64 hpdedup.threshold=64 runs.wait=800ms"},
};

/* Adds the origin's plant to the config, and runs it. */
static void assert_first_origin(struct config *config, enum origin origin, bool is_traced)
{
    char *rest = format("%s", plants[origin].settings);
    struct error error = {0};
    for (char *setting; (setting = strsep(&rest, " "));)
        ck_assert_msg(config_assign(config, setting, &error), "%s", error.message);
    if (is_traced)
        output_of("xz -dc $ROOT/traces/debian.trace.xz > t");
    const json_t *origins = json_object_get(
        keep_json(tail_json(&simulation(config, is_traced ? "t" : NULL)->tail)), "origins");
    ck_assert_msg(strcmp(json_string_value(json_object_get(json_array_get(origins, 0), "origin")),
                         origin_names[origin].key) == 0,
                  "%s: %s", origin_names[origin].key,
                  (char *)keep(json_dumps(origins, JSON_REAL_PRECISION(2)), free));
}

/* The first scheme gets a trace, and the second a generator. The generator always has a next write,
 * which ends the wait of one that is held for a run of duplicates. */
TEST_NEEDING(the_first_origin_is_the_planted_one, 2 * ORIGINS, NEEDS_TIME)
{
    enum origin origin = (enum origin)(_i / 2);
    bool is_traced = _i % 2 == 0 || origin == ORIGIN_GATHERING;
    ck_assert_msg(plants[origin].settings, "the origin %s has no plant", origin_names[origin].key);
    struct config *config =
        config_of("{'cpu.hash': 'xxhash', 'metadata.backend': 'memory', 'device.capacity': '4GiB', "
                  "'scheme': '%s'%s}",
                  plants[origin].schemes[_i % 2],
                  is_traced ? ""
                            : json(", 'replay.queue_depth': 16, 'workload': {'content': 'kernels', "
                                   "'request_size': '16KiB', 'access': 'uniform', 'span': "
                                   "'256MiB', 'phases': [{'write': '128MiB', 'flush_every': %d}]}",
                                   origin == ORIGIN_FLUSH ? 200 : 100000));
    assert_first_origin(config, origin, is_traced);
}

/* These stores, and the volume's reads of duplicates, hold the thread while the device works. The
 * trace has many flushes, which also wait behind whatever delays the writes before them. */
TEST_NEEDING(a_thread_that_waits_for_the_device_is_delayed_by_what_delays_the_device, 9, NEEDS_TIME)
{
    static const char *const stores[] = {"dtb", "cbt", "volume"};
    static const enum origin origins[] = {ORIGIN_DRIVE_STALL, ORIGIN_GARBAGE_COLLECTION,
                                          ORIGIN_REBUILD};
    assert_first_origin(config_of("{'cpu.hash': 'xxhash', 'metadata.backend': '%s', "
                                  "'device.capacity': '4GiB', 'scheme': 'inline'}",
                                  stores[_i % 3]),
                        origins[_i / 3], true);
}

TEST_NEEDING(a_store_on_its_own_drive_is_not_delayed_by_the_garbage_collection_of_another, 1,
             NEEDS_TIME)
{
    assert_first_origin(
        config_of(
            "{'cpu.hash': 'xxhash', 'device.capacity': '4GiB', 'scheme': 'inline', 'device.nvme': "
            "{'write_cache': '1MiB', 'precondition': 'random', 'over_provisioning': 0.02, "
            "'sustained_write': '400MB/s'}, 'metadata.buffers.dirty_share': 0.1}"),
        ORIGIN_METADATA_IO, true);
}

/* The only waits that do not hold the thread here are flushes, and yet faster flushes do not help.
 */
TEST_NEEDING(flushes_are_not_blamed_for_the_time_that_a_read_holds_the_thread, 1, NEEDS_TIME)
{
    output_of("xz -dc $ROOT/traces/debian.trace.xz > t; echo '{}' > e.json");
    const char *run = "hiods-sim e.json t --json --set scheme=inline --set cpu.hash=xxhash --set "
                      "metadata.backend=volume --set device.nvme.tail_share=0.003 --set "
                      "device.nvme.tail_latency=100ms";
    const char *p99 = "jq '[.. | .latency_p99_us? // empty][0]'";
    double p99_us = strtod(output_of("%s | %s", run, p99), NULL);
    ck_assert_double_gt(
        strtod(output_of("%s --set device.nvme.flush_latency=1us | %s", run, p99), NULL),
        0.95 * p99_us);
    ck_assert_str_eq(
        output_of("%s | jq '[.. | objects | select(.origin == \"flush\").share] | add < 0.1'", run),
        "true\n");
}

/* ZFS never holds a thread for a read, so a pool gains nothing. A write that sleeps in its throttle
 * keeps its thread, even when the sleep is blamed on the device. */
TEST_NEEDING(the_origin_of_a_sleep_does_not_free_the_thread_of_a_pool, 1, NEEDS_TIME)
{
    output_of("xz -dc $ROOT/traces/debian.trace.xz > t");
    double mean_us[2];
    for (int is_pooled = 0; is_pooled < 2; is_pooled++)
        mean_us[is_pooled] =
            simulation(config_of("{'scheme': 'zfs', 'zfs.dirty_data_max': '4MiB', "
                                 "'device.nvme.write_latency': '5ms', 'cpu.thread_pool': %s}",
                                 is_pooled ? "true" : "false"),
                       "t")
                ->summary.latency_mean_us;
    ck_assert_double_eq_tol(mean_us[1] / mean_us[0], 1, 0.05);
}

#define FLUSHED_LOAD                                                                               \
    "echo '{\"scheme\": \"inline\", \"metadata\": {\"backend\": \"dtb\", \"cache\": \"256MiB\"}, " \
    "\"device.capacity\": \"2GiB\", \"device.nvme.tail_share\": 0, \"workload\": {\"access\": "    \
    "\"uniform\", \"span\": \"256MiB\", \"pacing\": \"open\", \"phases\": [{\"write\": "           \
    "\"24MiB\", \"rate_iops\": 2000, \"flush_every\": 16}]}}' > c.json; "

/* The stalls are too rare to take most of the drive's time, but each sync waits for its slowest
 * page. */
TEST_NEEDING(a_sync_is_delayed_by_the_stall_or_the_full_cache_that_its_pages_meet, 4, NEEDS_TIME)
{
    static const char *const cases[][2] = {
        {"drive_stall\n", "--set device.nvme.tail_share=0.005 --set device.nvme.tail_latency=5ms"},
        {"write_cache\n",
         "--set device.nvme.write_cache=1MiB --set device.nvme.sustained_write=18MB/s"}};
    ck_assert_str_eq(output_of(FLUSHED_LOAD "hiods-sim c.json --json --set metadata.backend=%s %s "
                                            "| jq -r '[.. | .origins? // empty][0][0].origin'",
                               _i % 2 ? "cbt" : "dtb", cases[_i / 2][1]),
                     cases[_i / 2][0]);
}

/* A sync writes pages, and instant flushes do not make slow writes faster. */
TEST_NEEDING(explain_gives_no_p99_without_an_origin_that_it_could_not_take_away, 1, NEEDS_TIME)
{
    const json_t *study = json_of(
        FLUSHED_LOAD "hiods-sim explain c.json --json --set device.nvme.write_latency=20ms");
    const json_t *first = json_array_get(json_object_get(study, "origins"), 0);
    ck_assert_str_eq(json_string_value(json_object_get(first, "origin")), "flush");
    ck_assert(json_is_null(json_object_get(first, "latency_p99_us")));
    assert_contains(json_string_value(json_object_get(study, "answer")),
                    "Most of the time on flushes remains with --set device.nvme.flush_latency=0");
}

/* A flush of a second is over the goal's limit, and the thread does not wait for it. */
TEST_NEEDING(a_goal_that_flushes_miss_is_said_to_count_them, 2, NEEDS_TIME)
{
    const char *command =
        FLUSHED_LOAD "hiods-sim %s c.json --set device.nvme.flush_latency=%s | tr -s ' \\n' ' '";
    const char *sentence = "The goal also counts flushes, which are far slower";
    assert_contains(output_of(command, _i ? "explain" : "", "1s"), sentence);
    ck_assert_ptr_null(strstr(output_of(command, _i ? "explain" : "", "5ms"), sentence));
}

/* Many slow flushes overlap here, but neither the thread nor any request waits for one. */
TEST_NEEDING(flushes_in_flight_take_no_share_of_a_threads_wait_for_garbage_collection, 1,
             NEEDS_TIME)
{
    assert_first_origin(
        config_of("{'cpu.hash': 'xxhash', 'metadata.backend': 'cbt', 'device.capacity': '4GiB', "
                  "'scheme': 'inline', 'device.nvme.flush_latency': '500ms'}"),
        ORIGIN_GARBAGE_COLLECTION, true);
}

/* A read stalls for 5 ms once in a hundred, which on average is more than its own 15 us in
 * sequence. */
TEST_NEEDING(a_read_that_holds_the_thread_is_delayed_by_its_own_stall, 1, NEEDS_TIME)
{
    ck_assert_str_eq(
        output_of("xz -dc $ROOT/traces/debian.trace.xz > t; echo '{}' > e.json; hiods-sim e.json t "
                  "--json --set scheme=inline --set cpu.hash=xxhash --set metadata.backend=volume "
                  "--set device.nvme.tail_share=0.01 --set device.nvme.tail_latency=5ms | jq -r "
                  "'[.. | .origins? // empty][0][0].origin'"),
        "drive_stall\n");
}

/* 1,000 requests can be outstanding, and 20,000 arrive in a second. With 500 ms for each hand-over,
 * most wait for a place. */
TEST_NEEDING(a_wait_behind_requests_that_are_being_handed_over_is_charged_to_that, 1, NEEDS_TIME)
{
    output_of("seq 0 19999 | awk '{ printf \"%%d 1 p %%d 8 W 8 0 %%032x\\n\", $1 * 50000, $1 * 64, "
              "$1 + 1 }' > t");
    const struct tail *tail =
        &simulation(
             config_of("{'scheme': 'inline', 'metadata.backend': 'memory', 'cpu.dedup_handover': "
                       "'500ms', 'trace.time_unit': 'ns', 'replay.open_limit': 1000}"),
             "t")
             ->tail;
    ck_assert_double_gt(tail->origin_share[ORIGIN_HANDOVER], 0.95);
}

TEST(each_origin_has_a_name_a_stage_a_mechanism_and_a_plant)
{
    for (enum origin origin = 0; origin < ORIGINS; origin++) {
        ck_assert_msg(origin_names[origin].key && plants[origin].settings, "origin %d", origin);
        ck_assert_int_eq(mechanism_of_origin(origin)->origin, origin);
        ck_assert(stage_of(origin) != STAGE_QUEUE || origin == ORIGIN_BACKGROUND ||
                  origin == ORIGIN_THROTTLE);
    }
}

/* A new mechanism needs a time or a rate, and so cannot get past this test without an origin. */
TEST(each_time_and_rate_belongs_to_a_mechanism_or_delays_nothing)
{
    const struct hiods_option *option;
    for (size_t table = 0; (option = full_schema(NULL, table)); table++)
        for (; option->key; option++)
            ck_assert_msg(!option_is_speed(option) || (mechanism_of_option(option) != NULL) !=
                                                          key_delays_nothing(option->key),
                          "%s needs a row in study/explain/mechanisms.c", option->key);
    ck_assert_ptr_null(mechanism_of_option(
        &(struct hiods_option){"device.nvme.throttle", HIODS_DURATION, .max = 1}));
}
