/* A volume of format 1, which release 7c635aa wrote in two times of use, and was then killed. */
#include "tests/support/volume_probe.h"

#include <errno.h>
#include <xxhash.h>

#define UNPACK "tar -xf $ROOT/tests/released/volume-1-killed.tar.gz"

/* Its 200 writes had 150 contents. The second hundred are pending, and are only in the log, in ten
 * records after an empty one. Another 300 addresses share one block. */
enum { WRITES = 200, SHARED_FROM = 250000, SHARED_CONTENT = 999, FIRST_RECORD = 32768 };
/* The pages of its metadata where the map's summary and the map begin. */
enum { SUMMARY_PAGE = 3, MAP_PAGE = 2453 };

static uint64_t address_of(uint64_t write)
{
    return write / 10 * 4999 + write % 10;
}

/* Asserts that no read is wrong, and returns how many fail. */
static size_t read_all(struct volume *volume)
{
    size_t failed = 0;
    for (uint64_t write = 0; write <= WRITES; write++) {
        uint64_t address = write < WRITES ? address_of(write) : SHARED_FROM + 299,
                 bytes = VOLUME_BLOCK;
        uint64_t content = read_content(volume, address);
        bool is_data;
        require(content == UNREADABLE ||
                content == (write < WRITES ? 1 + write % 150 : SHARED_CONTENT));
        require(volume_extent(volume, offset_of(address), &bytes, &is_data) == 0 && is_data);
        failed += content == UNREADABLE;
    }
    return failed;
}

static struct memory_disk *released_disk(uint64_t seed)
{
    output_of(UNPACK);
    return memory_disk_load("v", seed);
}

static void assert_readable_as_it_is(struct memory_disk *disk, size_t failures)
{
    uint64_t changes = disk->changes;
    struct volume *volume = opened(disk, (struct volume_settings){.access = VOLUME_READ});
    require(read_all(volume) == failures && write_content(volume, 0, 1, 5) == EROFS);
    require(volume_close(volume) == 0 && disk->changes == changes);
}

static void assert_whole_once_migrated(struct memory_disk *disk)
{
    struct volume *volume = opened(disk, (struct volume_settings){0});
    while (volume_reindex_some(volume) || volume_deduplicate_one(volume))
        continue;
    struct volume_totals totals = volume_totals(volume);
    require(totals.logical_blocks == 500 && totals.physical_blocks == 151 &&
            totals.copy_blocks == 1);
    require(totals.errors == 0 && read_all(volume) == 0 && read_content(volume, 10) == 0);
    require(volume_close(volume) == 0 && !first_fault_at_rest(disk));
}

TEST(format_1_is_read_and_checked_as_it_is_and_migrated_when_it_is_written)
{
    const char *files = output_of(UNPACK "; cksum v/*");
    output_of("hiods-sim volume serve v --read-only --run 'nbdcopy \"$uri\" before'");
    assert_contains(
        output_of("hiods-sim volume check v; hiods-sim volume repair v; hiods-sim volume stats v"),
        "Format   1");
    ck_assert_str_eq(output_of("cksum v/*"), files);
    assert_contains(shell("hiods-sim volume serve v --run 'qemu-img compare before \"$uri\"'").err,
                    "migrated from format 1 to format 2");
    ck_assert_str_eq(output_of("jq .version v/volume.json; ls v | xargs; "
                               "hiods-sim volume serve v --run 'qemu-img compare before \"$uri\"'"),
                     "2\ndata index log log.mirror metadata metadata.mirror status volume.json\n"
                     "Images are identical.\n");
    struct memory_disk *disk = memory_disk_load("v", 0);
    assert_whole_once_migrated(disk);
    memory_disk_destroy(disk);
}

/* Most calls only read the old log. This finds the first at which a crash leaves anything changed.
 */
static uint64_t calls_before_the_first_write(const struct memory_disk *released)
{
    uint64_t low = 0;
    for (uint64_t step = 1 << 16; step > 0; step /= 2) {
        struct memory_disk *disk = memory_disk_copy(released);
        memory_disk_fail_after(disk, low + step, EIO, true);
        volume_close(volume_open(&disk->disk, &(struct volume_settings){0}, &(struct error){0}));
        low += disk->files[FILE_REBUILT].size == 0 && disk->files[FILE_INDEX].size == 0 ? step : 0;
        memory_disk_destroy(disk);
    }
    return low;
}

static void cut_power_in_migration(uint64_t seed, uint64_t every)
{
    struct memory_disk *released = released_disk(seed);
    uint64_t cuts = 0;
    bool has_failed = true;
    for (uint64_t call = calls_before_the_first_write(released) + seed % every; has_failed;
         call += every, cuts++) {
        struct memory_disk *disk = memory_disk_copy(released);
        disk->seed = scramble(seed + call);
        memory_disk_fail_after(disk, call, EIO, true);
        volume_close(volume_open(&disk->disk, &(struct volume_settings){0}, &(struct error){0}));
        has_failed = memory_disk_has_failed(disk);
        if (seed % 4 > 0)
            memory_disk_cut_power(disk);
        memory_disk_fail_after(disk, UINT32_MAX, EIO, false);
        assert_readable_as_it_is(disk, 0);
        assert_whole_once_migrated(disk);
        memory_disk_destroy(disk);
    }
    ck_assert_uint_gt(cuts * every, 100);
    memory_disk_destroy(released);
}

TEST(a_migration_survives_a_power_cut)
{
    cut_power_in_migration(1, 7);
}

TEST_NEEDING(at_any_point, 4, NEEDS_MINUTES)
{
    cut_power_in_migration(4 + (uint64_t)_i, 1);
}

TEST(on_a_full_host_it_stays_in_format_1)
{
    struct memory_disk *disk = released_disk(0);
    struct error error = {0};
    disk->is_full = true;
    ck_assert_ptr_null(volume_open(&disk->disk, &(struct volume_settings){0}, &error));
    assert_contains(error.message, "No space left on device");
    assert_readable_as_it_is(disk, 0);
    disk->is_full = false;
    assert_whole_once_migrated(disk);
    memory_disk_destroy(disk);
}

static const uint8_t zeros[VOLUME_BLOCK];

TEST(its_zeroed_summary_does_not_hide_its_data)
{
    struct memory_disk *disk = released_disk(0);
    memory_disk_put_page(disk, FILE_METADATA, SUMMARY_PAGE, zeros);
    assert_contains(first_fault_at_rest(disk), "the summary of the map is damaged");
    assert_readable_as_it_is(disk, 0);
    struct volume *volume = opened(disk, (struct volume_settings){0});
    ck_assert_uint_eq(read_all(volume), 0);
    volume_close(volume);
    memory_disk_destroy(disk);
}

/* A zeroed page of the map takes ten writes with it, and no metadata at all takes the first hundred
 * and the shared block. A bad record takes ten writes, which no page shows. */
TEST_EACH(its_damage_is_not_migrated_in_silence, 3)
{
    struct memory_disk *disk = released_disk(0);
    if (_i == 1)
        memory_disk_cut_file(disk, FILE_METADATA, 0);
    else
        memory_disk_put_page(disk, _i ? FILE_LOG : FILE_METADATA, _i ? FIRST_RECORD + 3 : MAP_PAGE,
                             zeros);
    struct error error = {0};
    ck_assert_ptr_nonnull(first_fault_at_rest(disk));
    ck_assert_ptr_null(volume_open(&disk->disk, &(struct volume_settings){0}, &error));
    assert_contains(error.message, "hiods-sim volume repair");
    if (_i < 2)
        assert_readable_as_it_is(disk, _i ? 101 : 10);

    struct repair_result result;
    error = (struct error){0};
    ck_assert_msg(volume_repair(&disk->disk, &(struct repair_request){0}, &result, &error), "%s",
                  error.message);
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
    ck_assert_uint_eq(result.totals.logical_blocks, _i == 1 ? 100 : 490);
    ck_assert_uint_gt(_i == 2 ? result.doubtful_blocks : result.newly_lost_blocks, 0);
    memory_disk_destroy(disk);
}

/* Writes 0 and 150 have one content, but write 150 is still pending, and has its own block. */
TEST(a_repair_marks_its_rotted_block_as_lost)
{
    struct memory_disk *disk = released_disk(0);
    struct repair_result result;
    memory_disk_put_page(disk, FILE_DATA, 1, zeros);
    ck_assert(volume_repair(&disk->disk, &(struct repair_request){0}, &result, &(struct error){0}));
    ck_assert_uint_eq(result.newly_lost_blocks, 1);
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
    memory_disk_destroy(disk);
}

static const char *const small_damage[] = {"printf X | dd of=v/data bs=1 seek=41 conv=notrunc",
                                           "printf X | dd of=v/data bs=1 seek=49 conv=notrunc",
                                           "sed -i 's/266241/366241/' v/volume.json",
                                           ": > v/volume.json", "rm v/volume.json"};

TEST_EACH(its_label_and_its_description_stand_in_for_each_other, COUNT_OF(small_damage))
{
    ck_assert_str_eq(
        output_of(UNPACK
                  "; %s; ! hiods-sim volume check v || exit; hiods-sim volume repair v > log; "
                  "hiods-sim volume check v > log; "
                  "hiods-sim volume stats v --json | jq '.size_blocks, .logical_blocks'",
                  small_damage[_i]),
        "262144\n500\n");
}

/* The last record claims 500 addresses. An empty one with the same totals stands for a clean stop,
 * after which the metadata of before the last hundred writes was put back. */
TEST(its_older_metadata_is_not_read_as_current)
{
    struct memory_disk *disk = released_disk(0);
    uint64_t record[VOLUME_BLOCK / sizeof(uint64_t)];
    memory_disk_get_page(disk, FILE_LOG, FIRST_RECORD + 10, (uint8_t *)record);
    record[2] = 0;
    record[0] = XXH3_64bits_withSeed(record + 1, 9 * sizeof *record, 4981913406973997719);
    memory_disk_cut_file(disk, FILE_LOG, 0);
    memory_disk_put_page(disk, FILE_LOG, 0, (uint8_t *)record);
    struct error error = {0};
    ck_assert_ptr_null(
        volume_open(&disk->disk, &(struct volume_settings){.access = VOLUME_READ}, &error));
    assert_contains(error.message, "it maps 400 addresses, and should map 500");
    memory_disk_destroy(disk);
}
