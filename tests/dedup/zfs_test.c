/* OpenZFS against its manual's rules, a reference map, and the real system's figures. */
#include "tests/support/images.h"
#include "tests/support/inputs.h"

#include "capture/record_codecs.h"
#include "config/json_file.h"
#include "kernel/random.h"
#include "results/result.h"

static const struct result *zfs_run(const char *settings, const char *trace)
{
    return simulation(config_of("{'scheme': 'zfs', %s}", settings), trace);
}

static double traffic_of(const struct result *result, const char *cause, enum direction direction)
{
    double blocks = 0;
    for (size_t at = 0; at < CAUSES; at++)
        if (result->causes[at] && (!cause || strcmp(result->causes[at], cause) == 0))
            blocks += (double)result->traffic.by[at][direction].blocks;
    return blocks;
}

/* Each is one record of 128 KiB: so much noise, and then zeros. Noise grows a little under LZ4. */
static const struct {
    const char *compression;
    int noise_bytes, sectors, entries;
} records[] = {
    {"lz4", 0, 0, 0},
    {"off", 0, 32, 1},
    {"zstd", 20, 0, 0},
    {"lz4", 5000, 2, 1},
    {"lz4", 110 * 1024, 28, 1},
    {"lz4", 114 * 1024, 32, 1},
    {"zstd", 110 * 1024, 28, 1},
    {"zstd", 114 * 1024, 32, 1},
};

TEST_EACH(a_record_is_a_hole_embedded_rounded_or_stored_whole, COUNT_OF(records))
{
    output_of("n=%d; (head -c $n /dev/urandom; head -c $((131072 - n)) /dev/zero) > image; "
              "hiods-sim trace scan "
              "image -o trace",
              records[_i].noise_bytes);
    const struct result *result =
        zfs_run(format("'zfs.compression': '%s'", records[_i].compression), "trace");
    assert_exactly(result->summary.physical_blocks, records[_i].sectors);
    assert_exactly(result->summary.table_entries, records[_i].entries);
}

/* The first file has two records, of which the second is padded, and the next two are equal. */
TEST(a_small_file_is_one_short_record)
{
    output_of(
        "mkdir d; head -c 129K /dev/urandom > d/a; head -c 9000 /dev/urandom | tee d/b > d/c; "
        "hiods-sim trace scan d -o trace");
    const struct result *result = zfs_run("'zfs.compression': 'off'", "trace");
    assert_exactly(result->summary.physical_blocks, 64 + 3);
    assert_exactly(result->summary.table_entries, 3);
    result = zfs_run("'zfs.dedup': false", "trace");
    assert_exactly(result->summary.physical_blocks, 32 + 1 + 3 + 3);
    assert_exactly(result->summary.table_entries, 0);
}

#define HEADER "time_us,op,offset,bytes\n"
#define UNIQUE "'workload.content': 'unique', 'zfs.compression': 'off'"

/* By the time of the small write, 4 MiB of later records have pushed the first out of the ARC. */
TEST(a_partial_write_reads_its_record_and_rewrites_it_whole)
{
    write_file("t", HEADER
               "0,W,0,131072\n10000000,W,1048576,4194304\n30000000,W,4096,4096\n40000000,F,0,0\n");
    const struct result *result = zfs_run(UNIQUE ", 'zfs.arc_size': '2MiB'", "t");
    assert_exactly(traffic_of(result, "partial_write", READ), 32);
    assert_exactly(traffic_of(result, "data", WRITE), 32 + 1024 + 32);
    assert_exactly(result->summary.physical_blocks, 32 + 1024);
}

/* Ten writes of one block, a tenth of a second apart, fall in one group. With a flush after each,
 * the log also takes each write with its header, in two sectors. */
TEST_EACH(a_group_absorbs_overwrites_and_a_flush_goes_to_the_intent_log, 2)
{
    const char *trace = HEADER;
    for (int at = 0; at < 10; at++)
        trace = format("%s%d,W,0,4096\n%s", trace, at * 100000,
                       _i ? format("%d,F,0,0\n", at * 100000 + 1000) : "");
    write_file("t", format("%s8000000,R,0,4096\n", trace));
    const struct result *result = zfs_run(UNIQUE ", 'zfs.record_size': '4KiB'", "t");
    assert_exactly(traffic_of(result, "data", WRITE), 1);
    assert_exactly(traffic_of(result, "intent_log", WRITE), 20 * _i);
}

/* The drive takes 20 MB a second. Without the throttle, the writes would end at the speed of
 * memory.
 */
TEST(the_write_throttle_holds_writers_to_the_disks_pace)
{
    const struct result *result = zfs_run(
        "'zfs': {'dedup': false, 'compression': 'off', 'dirty_data_max': '8MiB'}, "
        "'device.nvme': {'write_bandwidth': '20MB/s'}, 'workload': {'access': 'sequential', "
        "'request_size': '128KiB', 'phases': [{'write': '256MiB'}]}",
        NULL);
    assert_near(result->summary.throughput_mib_s * MIB, 20e6, 0.2);
    ck_assert_double_gt(number_in(result->details, "writes_delayed"), 1500);
}

#define FILL                                                                                       \
    "'zfs': {'record_size': '4KiB', 'compression': 'off', 'dirty_data_max': '2MiB', %s}, "         \
    "'workload': {'content': 'unique', 'access': 'sequential', 'phases': [{'write': '256MiB'}]}"

/* 65,536 entries take about 8 MiB. */
TEST_EACH(writes_slow_down_once_the_table_outgrows_the_arc, 2)
{
    const char *table = _i ? "legacy" : "fast";
    const struct result *roomy = zfs_run(
                            format(FILL, format("'table': '%s', 'arc_size': '64MiB'", table)),
                            NULL),
                        *tight = zfs_run(
                            format(FILL, format("'table': '%s', 'arc_size': '4MiB'", table)), NULL);
    assert_exactly(traffic_of(roomy, "table", READ), 0);
    ck_assert_double_lt(tight->summary.iops, roomy->summary.iops / 1.5);
    assert_contains(json_string_value(json_array_get(tight->warnings, 0)), "outgrew the ARC");
}

/* At 330 bytes each, 3,200 entries fill the quota. It takes effect late, as the real one does. */
TEST(a_quota_stops_new_entries)
{
    const struct result *result = zfs_run(format(FILL, "'table_quota': '1MiB'"), NULL);
    ck_assert(result->summary.table_entries > 2000 && result->summary.table_entries < 8000);
    assert_exactly(result->summary.physical_blocks, 65536);
    assert_exactly(number_in(result->details, "records_over_quota"),
                   65536 - result->summary.table_entries);
}

enum { ADDRESSES = 512 };

static size_t distinct_records(const uint64_t *held, size_t length)
{
    static const uint64_t unwritten[ADDRESSES];
    size_t count = 0, bytes = length * sizeof *held;
    for (const uint64_t *record = held, *first; record < held + ADDRESSES; record += length) {
        for (first = held; memcmp(first, record, bytes) != 0;)
            first += length;
        count += first == record && memcmp(record, unwritten, bytes) != 0;
    }
    return count;
}

TEST_EACH(it_agrees_with_a_reference_map, 12)
{
    gsl_rng *random = seeded(_i + 1);
    size_t length = (size_t)1 << _i % 3;
    uint64_t held[ADDRESSES] = {0}, time_us = 0;
    FILE *file = fopen("t", "w");
    fputs("time_us,op,offset,bytes,fingerprint\n", file);
    for (int step = 0; step < 5000; step++) {
        uint64_t action = random_below(random, 20), address = random_below(random, ADDRESSES);
        uint64_t content = action > 4 ? 1 + random_below(random, 3) : 0;
        held[address] = action < 2 || action > 4 ? content : held[address];
        time_us += random_below(random, 20000);
        fprintf(file, "%ju,%c,%ju,%d,%032jx\n", time_us, action > 4 ? 'W' : "DDRRF"[action],
                address * 4096, action == 4 ? 0 : 4096, content);
    }
    fclose(file);
    const struct result *result = zfs_run(
        format("'zfs': {'record_size': %zu, 'compression': 'off', 'table': '%s', 'arc_size': "
               "'1MiB', 'txg_timeout': '%s'}",
               4096 * length, _i / 3 % 2 ? "legacy" : "fast", _i / 6 ? "50ms" : "5s"),
        "t");
    assert_exactly(result->summary.table_entries, distinct_records(held, length));
    assert_exactly(result->summary.physical_blocks, distinct_records(held, length) * length);
}

/* Four bytes give the length. One literal and a match make a sequence of 4 bytes, and the match's
 * length of 4,090 takes 16 more. The last five bytes are literals, behind a token. */
TEST(lz4_is_counted_as_its_block_format_says)
{
    uint8_t block[4096];
    memset(block, 'a', sizeof block);
    ck_assert_uint_eq(record_compressed_bytes(CODEC_LZ4, block, sizeof block), 4 + 4 + 16 + 6);
}

TEST(sizes_from_an_older_trace_are_called_estimates)
{
    const struct result *result =
        zfs_run("'label': ''", format("%s/traces/debian.trace.xz", getenv("ROOT")));
    assert_contains(json_string_value(json_array_get(result->warnings, 0)),
                    "estimated from their blocks");
}

static const char *const images[] = {"unique", "twice", "same", "zeros", "tiny", "third", "mixed"};
enum { SPACE_ROWS = 38 };

TEST_NEEDING(it_matches_the_real_pools_space, COUNT_OF(images), NEEDS_TIME)
{
    scan_known_image(images[_i]);
    int compared = 0;
    for (int at = 0; at < SPACE_ROWS; at++) {
        const json_t *real = published_row("zfs-space.csv", at);
        const char *compression = text_at(real, "compression");
        if (strcmp(text_at(real, "image"), images[_i]) != 0)
            continue;
        const struct result *result =
            zfs_run(format("'zfs': {'record_size': '%.0fKiB', 'compression': '%s', 'table': '%s'}",
                           number_in(real, "record_kib"), compression, text_at(real, "table")),
                    "trace");
        assert_near(result->summary.table_entries, number_in(real, "table_entries"), 0.001);
        assert_near(result->summary.physical_blocks * 4096, number_in(real, "data_bytes"),
                    strcmp(compression, "zstd") == 0 ? 0.02 : 0.01);
        assert_near(number_in(result->details, "pool_allocated_bytes"),
                    number_in(real, "pool_bytes"), 0.05);
        assert_near(number_in(result->details, "table_disk_bytes"),
                    number_in(real, "table_disk_bytes"), 0.2);
        assert_near(number_in(result->details, "table_core_bytes"),
                    number_in(real, "table_core_bytes"), 0.2);
        compared++;
    }
    ck_assert_int_ge(compared, 4);
}

/* Simulates the fill and so many phases of scripts/real/jobs/zfs-traffic.sh. A
 * long pause after each lets the log be flushed. */
static const struct result *run_traffic_job(const json_t *real, int phases)
{
    uint64_t fill = (uint64_t)number_in(real, "fill_mib") * MIB, time_us = 0;
    gsl_rng *random = seeded(1);
    FILE *file = fopen("t", "w");
    fputs("time_us,op,offset,bytes\n", file);
    for (uint64_t offset = 0; offset < fill; offset += MIB)
        fprintf(file, "%ju,W,%ju,1048576\n", time_us += 10000, offset);
    time_us += 20000000000;
    for (uint64_t offset = 0; phases > 0 && offset < 48 * MIB; offset += 4096)
        fprintf(file, "%ju,W,%ju,4096\n", time_us += 10000, fill + offset);
    time_us += 300000000;
    for (int count = 0; phases > 1 && count < 3000; count++)
        fprintf(file, "%ju,W,%ju,4096\n", time_us += 10000,
                random_below(random, fill / 4096) * 4096);
    if (phases > 2)
        fprintf(file, "%ju,D,0,67108864\n", time_us += 300000000);
    fprintf(file, "%ju,F,0,0\n", time_us + 300000000);
    fclose(file);
    return zfs_run(format("'workload': {'content': 'unique'}, 'host': {'memory': '4GiB'}, 'zfs': "
                          "{'record_size': 4096, 'compression': 'off', 'arc_size': '64MiB', "
                          "'table': '%s'}",
                          text_at(real, "table")),
                   "t");
}

TEST_NEEDING(it_matches_the_real_pools_traffic_when_the_table_outgrows_the_arc, 2, NEEDS_MINUTES)
{
    const struct result *before = run_traffic_job(published_row("zfs-traffic.csv", 3 * _i), 0);
    for (int phase = 0; phase < 3; phase++) {
        const json_t *real = published_row("zfs-traffic.csv", 3 * _i + phase);
        const struct result *after = run_traffic_job(real, phase + 1);
        /* The real ARC kept data where the model keeps leaves. docs/accuracy.md has these misses.
         */
        bool is_known_miss = strcmp(text_at(real, "table"), "legacy") == 0 && phase < 2;
        if (!is_known_miss)
            assert_near(4096 * (traffic_of(after, NULL, READ) - traffic_of(before, NULL, READ)),
                        number_in(real, "read_bytes"), 0.25);
        assert_near(4096 * (traffic_of(after, NULL, WRITE) - traffic_of(before, NULL, WRITE)),
                    number_in(real, "write_bytes"), 0.25);
        before = after;
    }
}

#define SLOW_READS                                                                                 \
    "'hardware': 'timing-guest', 'zfs': {'record_size': '16KiB', 'dedup': false}, "                \
    "'workload': {'request_size': '16KiB', 'span': '1GiB', 'phases': [{'read': '48MiB'}]}"

/* The disk takes 20 ms, and could serve 32 at once. */
/* One transaction group syncs between the write and the read, and a flush takes a second. */
TEST(a_sync_flushes_before_and_after_the_uberblock)
{
    write_file("t", format("%s%s", fiu_line(0, 'W', 0, 1), fiu_line(20000000, 'R', 0, 1)));
    const struct result *result = zfs_run("'device.nvme.flush_latency': '1s'", "t");
    assert_near(result->stage_ns[WORK_BACKGROUND][STAGE_DEVICE], 2 * SECOND, 0.01);
}

TEST(the_disk_is_given_ten_reads_at_once)
{
    assert_near(zfs_run(SLOW_READS ", 'replay.queue_depth': 32, 'zfs.arc_size': '1MiB'", NULL)
                    ->summary.iops,
                10 / 20e-3, 0.03);
}

/* Each wait of 20 ms brings 384 KiB, which is 24 requests. Those take the engine 110 us each. */
TEST(a_sequential_read_is_read_ahead)
{
    assert_near(zfs_run(SLOW_READS ", 'workload.access': 'sequential'", NULL)->summary.iops,
                24 / (20.4e-3 + 24 * 110e-6), 0.05);
}
