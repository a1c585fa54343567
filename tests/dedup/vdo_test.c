/* dm-vdo against its design documents, a reference map, and the kernel's own counts. */
#include "tests/support/images.h"
#include "tests/support/inputs.h"
#include "tests/support/plans.h"

#include "config/json_file.h"
#include "dedup/checker.h"
#include "kernel/compressed_size.h"
#include "kernel/random.h"
#include "layouts/vdo_geometry.h"
#include "results/result.h"

static struct scheme *vdo_with(const char *options)
{
    return scheme_of(config_of("{'scheme': 'vdo', 'vdo': {%s}}", options), 1 << 20);
}

static void serve(struct scheme *scheme, struct request request)
{
    require(whole_plan(scheme, scheme_serve(scheme, &request, 0, &(struct error){0})));
}

/* A content of 0 is zeros. */
static struct fingerprint sized(uint64_t content, unsigned bytes)
{
    return content_with_size((struct fingerprint){.high = content}, content ? bytes : 0);
}

static void put(struct scheme *scheme, uint64_t address, uint64_t content, unsigned bytes)
{
    struct fingerprint block = sized(content, bytes);
    serve(scheme,
          (struct request){.address = address, .content = &block, .blocks = 1, .direction = WRITE});
}

static uint64_t flushed_blocks(struct scheme *scheme)
{
    serve(scheme, (struct request){.direction = FLUSH});
    return store_physical_blocks(scheme->store);
}

TEST(zeros_take_no_space_and_a_block_has_254_references)
{
    struct scheme *scheme = vdo_with("");
    for (uint64_t address = 0; address < 2 * 254; address++) {
        put(scheme, address, 7, 4096);
        put(scheme, 1000 + address, 0, 0);
    }
    ck_assert_uint_eq(flushed_blocks(scheme), 2);
    put(scheme, 600, 7, 4096);
    ck_assert_uint_eq(flushed_blocks(scheme), 3);
}

/* A packed block has room for 4,060 bytes. */
static const struct {
    unsigned bytes, blocks;
} packings[] = {{10, 6}, {1353, 28}, {1354, 42}, {2030, 42}, {2031, 84}};

TEST_EACH(a_block_holds_2_to_14_fragments, COUNT_OF(packings))
{
    struct scheme *scheme = vdo_with("'compression': 'on'");
    for (uint64_t address = 0; address < 84; address++)
        put(scheme, address, address + 1, packings[_i].bytes);
    ck_assert_uint_eq(flushed_blocks(scheme), packings[_i].blocks);
}

TEST(a_packed_block_is_freed_with_its_last_fragment)
{
    struct scheme *scheme = vdo_with("'compression': true");
    for (uint64_t address = 0; address < 3; address++)
        put(scheme, address, address + 1, 100);
    for (uint64_t address = 0; address < 3; address++) {
        ck_assert_uint_eq(flushed_blocks(scheme), 1);
        serve(scheme, (struct request){.address = address, .blocks = 1, .direction = TRIM});
    }
    ck_assert_uint_eq(flushed_blocks(scheme), 0);
}

/* 40 KiB has 10,240 records, and a sparse index ten times as many. A hook comes once in 32 names,
 * so a sparse index loses about that many at the start of each chapter, which has 1,000 in 4,000
 * KiB. */
static const struct {
    const char *options;
    uint64_t blocks;
    double shared, tolerance;
} windows[] = {
    {"'index_memory': '40KiB'", 10200, 1, 0},
    {"'index_memory': '40KiB'", 20480, 0, 0},
    {"'index_memory': '40KiB', 'sparse_index': true", 204800, 0, 0},
    {"'index_memory': '4000KiB', 'sparse_index': true", 600000, 1 - 31.0 / 1000, 0.01},
};

TEST_EACH(a_second_copy_is_shared_only_within_the_window, COUNT_OF(windows))
{
    struct scheme *scheme = vdo_with(windows[_i].options);
    uint64_t blocks = windows[_i].blocks;
    for (uint64_t address = 0; address < 2 * blocks; address++)
        put(scheme, address, address % blocks + 1, 4096);
    assert_near((double)(2 * blocks - flushed_blocks(scheme)) / (double)blocks, windows[_i].shared,
                windows[_i].tolerance);
}

/* Each of three pages is in a tree of its own, with three more pages between it and the root. */
TEST(the_block_map_allocates_caches_and_journals_its_pages)
{
    struct scheme *scheme = vdo_with("'block_map_cache_size': '8KiB'");
    for (uint64_t round = 0; round < 6; round++)
        put(scheme, round % 3 * 812, round + 1, 4096);
    ck_assert_uint_eq(counter_of(scheme, "journal.entries.written"), 6 + 3 * 4);
    ck_assert_uint_eq(counter_of(scheme, "blockMap.pagesLoaded"), 6);
    ck_assert_uint_eq(counter_of(scheme, "blockMap.pagesSaved"), 4);
}

/* The first write allocates four pages. Only the first 812 addresses have a leaf. */
TEST(a_trim_is_journalled_for_every_address_that_has_a_leaf)
{
    struct scheme *scheme = vdo_with("");
    put(scheme, 0, 1, 4096);
    serve(scheme, (struct request){.blocks = 2000, .direction = TRIM});
    ck_assert_uint_eq(counter_of(scheme, "journal.entries.written"), 4 + 1 + 812);
}

/* An era length of 434 is 311 blocks of the journal, of 217 entries each. */
TEST(a_changed_page_is_saved_after_an_era)
{
    struct scheme *scheme = vdo_with("'block_map_era_length': 434");
    uint64_t writes = 0;
    while (counter_of(scheme, "blockMap.pagesSaved") == 0)
        put(scheme, 0, ++writes, 4096);
    assert_near((double)writes, 311 * 217, 0.005);
}

TEST(a_size_that_the_target_refuses_gets_a_warning)
{
    const char *config =
        "{'scheme': 'vdo', 'vdo.index_memory': '%dMiB', 'workload.phases': [{'write': '4KiB'}]}";
    ck_assert_uint_eq(json_array_size(simulation(config_of(config, 768), NULL)->warnings), 0);
    assert_contains(
        json_string_value(json_array_get(simulation(config_of(config, 300), NULL)->warnings, 0)),
        "vdo.index_memory");
}

/* A burst of 2,048 blocks is acknowledged as fast as it is copied. A long run gets the rate of
 * hashing. The pages of the block map exist already. */
TEST(a_write_is_acknowledged_before_it_is_hashed_while_there_is_room)
{
    const char *config = "{'scheme': 'vdo', 'cpu': {'request': '1us', 'block': '1us', "
                         "'dedup_write': 0, 'hash_rate': "
                         "{'md5': '40.96MB/s'}}, 'device': {'model': '%s'}, 'workload': {'access': "
                         "'sequential', 'content': 'unique', 'prepopulate': true, 'span': '8MiB', "
                         "'phases': [{'write': '%dMiB'}]}}";
    assert_exactly(simulation(config_of(config, "nvme", 8), NULL)->summary.latency_mean_us, 2);
    assert_exactly(simulation(config_of(config, "hdd", 8), NULL)->summary.latency_mean_us, 2);
    assert_near(simulation(config_of(config, "nvme", 400), NULL)->summary.latency_mean_us,
                102 * (1 - 8.0 / 400), 0.01);
}

static const struct result *on_slow_disk(const char *members, const char *phase)
{
    return simulation(
        config_of("{'scheme': 'vdo', 'hardware': 'timing-guest', 'workload.span': '2MiB', "
                  "%s, 'workload.phases': [{%s}]}",
                  members, phase),
        NULL);
}

#define NEW_DATA "'workload.content': 'unique', 'workload.prepopulate': true"

/* The disk takes 20 ms for anything. A commit is a flush and a write. A first write waits for four
 * commits, one for each level of the map, and its data and leaf go with the first and the last. */
TEST(a_flush_waits_for_the_data_and_its_commits)
{
    assert_near(on_slow_disk(NEW_DATA, "'write': '400KiB', 'fua': true")->summary.latency_mean_us,
                60e3, 0.02);
    assert_near(on_slow_disk(NEW_DATA, "'write': '400KiB', 'flush_every': 1")
                    ->summary.flush_latency_mean_us,
                80e3, 0.02);
    /* The first block of four is committed alone. */
    assert_near(on_slow_disk(NEW_DATA ", 'workload.request_size': '16KiB'",
                             "'write': '400KiB', 'flush_every': 1")
                    ->summary.flush_latency_mean_us,
                120e3, 0.02);
    assert_near(on_slow_disk("'seed': 1", "'write': '4KiB'")->summary.latency_mean_us, 180e3, 0.02);
}

/* Writes of one content come 5 ms apart, and a verifying read takes just over 20. */
TEST(duplicates_that_are_in_flight_together_are_verified_once)
{
    const struct result *result =
        on_slow_disk("'workload': {'content': 'identical', 'prepopulate': true, 'span': '4KiB', "
                     "'pacing': 'even'}",
                     "'write': '400KiB', 'rate_iops': 200");
    assert_exactly(number_in(result->details, "hashLock.dedupeAdviceValid"), 20);
    assert_exactly(number_in(result->details, "hashLock.concurrentDataMatches"), 80);
}

enum { ADDRESSES = 600 };

/* The checker follows every plan, and the array bounds the space. The device is hardly larger than
 * the data. */
TEST_EACH(it_agrees_with_a_reference_map, 12)
{
    struct scheme *scheme =
        scheme_of(config_of("{'scheme': 'vdo', 'vdo': {'compression': %s, 'index_memory': '%s', "
                            "'slab_size': '32MiB'}}",
                            _i % 2 ? "true" : "false", _i % 4 < 2 ? "4KiB" : "1MiB"),
                  ADDRESSES + 8);
    gsl_rng *random = seeded(_i);
    struct checker checker = {0};
    struct error error = {0};
    uint64_t held[ADDRESSES] = {0}, contents = UINT64_C(3) << 5 * (_i / 4);
    for (int step = 0; step < 20000; step++) {
        struct fingerprint blocks[4];
        uint64_t action = random_below(random, 100);
        struct request request = {.address = random_below(random, ADDRESSES - 3),
                                  .content = blocks,
                                  .blocks = action == 0 ? 0 : 1 + (uint32_t)random_below(random, 4),
                                  .direction = action == 0   ? FLUSH
                                               : action < 5  ? TRIM
                                               : action < 30 ? READ
                                                             : WRITE,
                                  .flags = action == 99 ? FUA : 0};
        for (uint32_t at = 0; request.direction != READ && at < request.blocks; at++) {
            uint64_t content = request.direction == WRITE ? random_below(random, contents) : 0;
            held[request.address + at] = content;
            blocks[at] = sized(content, 1 + scramble(content) % 4096);
        }
        const struct plan *plan = whole_plan(scheme, scheme_serve(scheme, &request, 0, &error));
        if (!plan || !checker_expect(&checker, &request, &error) ||
            !checker_follow(&checker, &request, plan, &error))
            ck_abort_msg("%s", error.message);
    }
    uint64_t physical = flushed_blocks(scheme), nonzero = 0, distinct = 0;
    for (size_t address = 0, first = 0; address < ADDRESSES; address++, first = 0) {
        while (held[first] != held[address])
            first++;
        nonzero += held[address] != 0;
        distinct += held[address] != 0 && first == address;
    }
    ck_assert_msg(store_audit(scheme->store, 0, scheme->packed_blocks, &error), "%s",
                  error.message);
    ck_assert(physical <= nonzero && physical * (_i % 2 ? 14 : 1) >= distinct);
    if (_i % 4 == 2 && contents > 3)
        ck_assert_uint_eq(physical, distinct);
    checker_release(&checker);
}

TEST(made_up_sizes_are_called_synthetic_and_the_savings_add_up)
{
    const struct result *result = simulation(
        config_of("{'scheme': 'vdo', 'vdo.compression': true, 'compression': {'incompressible': 0, "
                  "'smallest': 1000, 'largest': 1000}, 'workload': {'access': 'sequential', "
                  "'content': 'unique', 'phases': [{'write': '4MiB'}]}}"),
        NULL);
    assert_exactly(result->summary.physical_blocks, 256);
    assert_exactly(number_in(result->details, "saved_by_compression_blocks"), 768);
    assert_exactly(number_in(result->details, "saved_by_deduplication_blocks"), 0);
    assert_contains(json_string_value(json_array_get(result->warnings, 0)), "synthetic");
}

/* Of fifteen blocks that would fit in one, the one with FUA is stored alone. */
TEST(only_a_flush_empties_the_packer)
{
    struct scheme *scheme = vdo_with("'compression': 'on'");
    struct fingerprint forced = sized(99, 10);
    for (uint64_t address = 0; address < 14; address++) {
        put(scheme, address, address + 1, 10);
        if (address == 6)
            serve(scheme, (struct request){.address = 99,
                                           .content = &forced,
                                           .blocks = 1,
                                           .direction = WRITE,
                                           .flags = FUA});
    }
    ck_assert_uint_eq(flushed_blocks(scheme), 2);
}

TEST(a_write_that_is_larger_than_the_buffer_waits_only_for_the_excess)
{
    double latency_us[2];
    for (int more = 0; more < 2; more++) {
        write_file("t", format("time_us,op,offset,bytes\n0,W,0,%d\n", (8192 + 4 * more) * 1024));
        latency_us[more] =
            simulation(config_of("{'scheme': 'vdo', 'workload.content': 'unique'}"), "t")
                ->summary.latency_mean_us;
    }
    assert_near(latency_us[1], latency_us[0],
                0.125); /* The large request is taken in eight pieces. */
}

/* The blocks of the index, as vdoformat 8.3 lays it out. */
static const struct {
    int64_t memory_mib, dense, sparse;
} indexes[] = {{256, 679127, 5822251},
               {768, 2053669, 17630467},
               {1024, 2732747, 23452645},
               {4096, 11058007, 93909179},
               {16384, 44777475, 376068883}};

/* A slab of 2 GiB has 523,934 blocks for data, of which a small block map takes 4. Outside the
 * index and the slabs lie 32,894 blocks. */
TEST_EACH(the_device_has_room_for_what_vdoformat_lays_out, 2 * COUNT_OF(indexes))
{
    struct vdo_options options = {.sparse_index = _i % 2,
                                  .index_memory = indexes[_i / 2].memory_mib * MIB,
                                  .slab_size = 2 * GIB,
                                  .logical_size = MIB};
    int64_t index_blocks = _i % 2 ? indexes[_i / 2].sparse : indexes[_i / 2].dense;
    int64_t least = (index_blocks + 32894 + 524288) * 4096;
    struct vdo_footprint full = vdo_footprint_of(&options, INT64_C(523930) * 4096);
    ck_assert(full.slabs == 1 && full.device_bytes >= least);
    assert_near(full.device_bytes, least, 0.001);
    ck_assert_int_eq(vdo_footprint_of(&options, INT64_C(523931) * 4096).slabs, 2);
}

TEST(slabs_that_the_target_refuses_are_refused)
{
    const char *run =
        "hiods-sim $ROOT/configs/sample-trace.json $ROOT/traces/sample.fiu --set scheme=vdo";
    assert_contains(shell("%s --set vdo.slab_size=1MiB", run).err, "32MiB");
    assert_contains(shell("%s --set vdo.slab_size=128MiB --set device.capacity=4TiB", run).err,
                    "at most 8,192 slabs, so 4 TiB of data needs slabs of at least 1 GiB");
    assert_contains(shell("%s --set vdo.slab_size=64MiB --set device.capacity=1GiB", run).err,
                    "LVM takes");
    output_of("%s --set device.capacity=200TB", run);
}

TEST_NEEDING(it_matches_the_kernels_counts, 7, NEEDS_TIME)
{
    scan_known_image(text_at(published_row("vdo-space.csv", 2 * _i), "image"));
    for (int compresses = 0; compresses < 2; compresses++) {
        const json_t *real = published_row("vdo-space.csv", 2 * _i + compresses);
        const struct result *result = simulation(
            config_of("{'scheme': 'vdo', 'vdo.compression': '%s'}", text_at(real, "compression")),
            "trace");
        assert_near(result->summary.physical_blocks, number_in(real, "physical_blocks"),
                    compresses ? 0.05 : 0.001);
        assert_near(number_in(result->details, "journal.entries.written"),
                    number_in(real, "journal_entries"), 0.02);
        assert_near(number_in(result->details, "blockMap.pagesLoaded"),
                    number_in(real, "block_map_pages"), 0.02);
    }
}
