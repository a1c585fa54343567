/* Single kinds of damage, and what opening, checking and repairing make of them. */
#include "tests/support/volume_probe.h"
#include "volume/engine/commit.h"

#include <errno.h>
#include <unistd.h>

static const struct volume_settings inline_mode = {.scheme = VOLUME_INLINE};
static const uint8_t zeros[VOLUME_BLOCK];

static const char *refusal_of(struct memory_disk *disk, enum volume_access access)
{
    struct error error = {0};
    uint64_t changes = disk->changes;
    ck_assert_ptr_null(
        volume_open(&disk->disk, &(struct volume_settings){.access = access}, &error));
    ck_assert_uint_eq(disk->changes, changes);
    return format("%s", error.message);
}

static struct repair_result repaired(struct memory_disk *disk)
{
    struct repair_result result;
    struct error error = {0};
    ck_assert_msg(volume_repair(&disk->disk, &(struct repair_request){0}, &result, &error), "%s",
                  error.message);
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
    return result;
}

/* Returns the files as a kill leaves them after 46 flushed writes, whose records fill three pages.
 * The label names the 32nd. */
static struct memory_disk *killed_after_flushes(void)
{
    struct memory_disk *disk = disk_of(1000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    for (uint64_t at = 0; at < 46; at++) {
        write_distinct(volume, at, at + 1, 1);
        require(volume_flush(volume) == 0);
    }
    struct memory_disk *killed = kept(memory_disk_copy(disk));
    killed->disk.witness = volume->status->witness;
    volume_close(volume);
    return killed;
}

static void zero_in_both(struct memory_disk *disk, enum volume_file file, uint64_t first,
                         uint64_t end)
{
    for (uint64_t page = first; page < end; page++) {
        memory_disk_put_page(disk, file, page, zeros);
        memory_disk_put_page(disk, file + 1, page, zeros);
    }
}

TEST(a_gap_in_both_logs_is_not_taken_for_their_end)
{
    struct memory_disk *disk = killed_after_flushes();
    zero_in_both(disk, FILE_LOG, 3, 4);
    assert_contains(refusal_of(disk, VOLUME_READ), "the log is damaged in both copies, and lacks");
    ck_assert_uint_gt(repaired(disk).doubtful_blocks, 0);
    struct volume *volume = opened(disk, inline_mode);
    assert_distinct(volume, 0, 5, 1);
    assert_distinct(volume, 40, 46, 1);
    volume_close(volume);
}

/* The status shows it, or else the label, or else the files' sizes. */
TEST_EACH(two_logs_that_have_lost_their_end_are_noticed, 3)
{
    struct memory_disk *disk = killed_after_flushes();
    if (_i > 0)
        disk->disk.witness = (struct witness){0};
    if (_i < 2)
        zero_in_both(disk, FILE_LOG, _i ? 3 : 4, 8);
    for (enum volume_file file = FILE_LOG; _i == 2 && file <= FILE_LOG_MIRROR; file++)
        memory_disk_cut_file(disk, file, 4);
    assert_contains(refusal_of(disk, VOLUME_READ),
                    _i == 1 ? "data has been written since" : "lost its end");
    ck_assert_uint_eq(repaired(disk).doubtful_blocks, 1000);
}

/* One of two copies of a folder goes on, and dies before it has committed anything. The other had
 * begun to open first. */
TEST(a_folder_whose_twin_has_used_the_data_is_refused)
{
    struct memory_disk *first = disk_of(100, 100), *second = kept(memory_disk_copy(first));
    struct volume *volumes[] = {opened(first, inline_mode), opened(second, inline_mode)};
    struct memory_disk *mixed = kept(memory_disk_copy(first));
    memory_disk_put_file(mixed, FILE_DATA, second);
    assert_contains(refusal_of(mixed, VOLUME_WRITE), "has been written since");
    volume_close(volumes[0]);
    volume_close(volumes[1]);
}

TEST_EACH(a_file_of_another_volume_is_refused, FILE_INDEX)
{
    struct memory_disk *disk = disk_of(100, 100),
                       *other =
                           kept(memory_disk_create((struct volume_shape){6, 100, 100, 200}, 1));
    memory_disk_put_file(disk, (enum volume_file)_i, other);
    assert_contains(refusal_of(disk, VOLUME_WRITE),
                    _i == FILE_DATA ? "another disk's" : "belongs to another volume");
}

/* The root is in the first slot. The 40 leaves lie under it and under its child in the map. */
TEST(a_map_whose_root_is_lost_in_both_copies_is_proved_by_its_checksum)
{
    struct memory_disk *disk = disk_of(100000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 40, PAGE_WORDS);
    volume_close(volume);
    zero_in_both(disk, FILE_METADATA, 2, 3);
    assert_contains(refusal_of(disk, VOLUME_WRITE), "has no good copy");
    struct repair_result result = repaired(disk);
    ck_assert_uint_eq(result.newly_lost_blocks + result.doubtful_blocks, 0);
    volume = opened(disk, inline_mode);
    assert_distinct(volume, 0, 40, PAGE_WORDS);
    ck_assert_uint_eq(read_content(volume, 99999), 0);
    volume_close(volume);
}

TEST(with_no_metadata_left_every_read_is_an_error_until_a_trim)
{
    struct memory_disk *disk = disk_of(2000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 3, 700);
    volume_close(volume);
    for (enum volume_file file = FILE_METADATA; file <= FILE_INDEX; file++)
        memory_disk_cut_file(disk, file, 0);
    assert_contains(refusal_of(disk, VOLUME_READ), "no metadata file or log has a good superblock");
    ck_assert_uint_eq(repaired(disk).newly_lost_blocks, 2000);
    volume = opened(disk, inline_mode);
    require(volume_zero(volume, 0, offset_of(700)) == 0 && write_content(volume, 1400, 1, 9) == 0);
    ck_assert(read_content(volume, 699) == 0 && read_content(volume, 700) == UNREADABLE);
    ck_assert(read_content(volume, 1400) == 9 && read_content(volume, 1401) == UNREADABLE);
    ck_assert_uint_eq(volume_totals(volume).lost_blocks, 1299);
    ck_assert_pstr_eq(first_fault(volume), NULL);
    volume_close(volume);
}

/* Only a bug could leave these, since each page passes its checksum. */
TEST_EACH(check_finds_tables_that_disagree_and_repair_derives_them, 5)
{
    static const char *const subjects[] = {"the counts of references", "the block at byte 4096",
                                           "the summary", "the Index's page",
                                           "the count of stored blocks"};
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    struct tables *tables = &volume->tables;
    write_distinct(volume, 0, 3, 1);
    if (_i == 0)
        block_set(tables, 1, (struct block_state){BLOCK_SHARED, .number = 2});
    if (_i == 1)
        block_set(tables, 2, (struct block_state){.kind = BLOCK_STALE});
    if (_i == 2 || _i == 3)
        pages_set(&tables->pages, page_number(_i == 2 ? TABLE_SUMMARY : TABLE_HASH_INDEX, 0, 0), 0,
                  77);
    tables->totals.physical_blocks += _i == 4;
    volume_close(volume);
    assert_contains(first_fault_at_rest(disk), subjects[_i]);
    ck_assert_uint_eq(repaired(disk).totals.physical_blocks, 3);
}

TEST(a_page_is_healed_when_it_is_read)
{
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 3, 1);
    volume_close(volume);
    for (uint64_t page = 3; page < 6; page++) /* The block table, its summary and the map */
        memory_disk_put_page(disk, FILE_METADATA, page, zeros);
    volume = opened(disk, inline_mode);
    assert_distinct(volume, 0, 3, 1);
    block_page_count(&volume->tables, 1, block_get(&volume->tables, 1).kind);
    ck_assert_uint_eq(volume_totals(volume).errors, 3);
    volume_close(volume);
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
}

/* A checkpoint has begun, and the records after it are in the log's second half. */
TEST(a_gap_just_after_the_log_has_turned_is_noticed)
{
    struct memory_disk *disk = disk_of(1000, 1000);
    struct volume *volume = opened(disk, (struct volume_settings){VOLUME_INLINE, .log_bytes = 1});
    for (uint64_t at = 0; at < 25; at++) {
        write_distinct(volume, at, at + 1, 1);
        require(volume_flush(volume) == 0 && (at > 0 || volume_checkpoint_some(volume)));
    }
    struct memory_disk *killed = kept(memory_disk_copy(disk));
    volume_close(volume);
    uint64_t page = SUPERBLOCK_PAGES + LOG_STRIPE / VOLUME_BLOCK;
    zero_in_both(killed, FILE_LOG, page, page + 1);
    assert_contains(refusal_of(killed, VOLUME_READ),
                    "the log is damaged in both copies, and lacks");
}

TEST(an_emptied_metadata_file_is_filled_again_at_opening)
{
    struct memory_disk *disk = disk_of(100000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 40, PAGE_WORDS);
    volume_close(volume);
    memory_disk_cut_file(disk, FILE_METADATA_MIRROR, 0);
    volume_close(opened(disk, inline_mode));
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
}

/* Only one block in a thousand differs, and the files have the same length. */
TEST(older_data_that_lacks_only_the_last_write_is_refused)
{
    struct memory_disk *disk = disk_of(1000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 1000, 1);
    volume_close(volume);
    struct memory_disk *older = kept(memory_disk_copy(disk));
    memory_disk_put_page(older, FILE_DATA, 1001, zeros);
    volume = opened(disk, inline_mode);
    require(write_content(volume, 7, 1, 5000) == 0 && volume_close(volume) == 0);
    memory_disk_put_file(disk, FILE_DATA, older);
    assert_contains(refusal_of(disk, VOLUME_WRITE), "data is an older copy");
    ck_assert_uint_eq(repaired(disk).newly_lost_blocks, 1);
}

TEST(a_repair_gives_a_block_only_to_the_addresses_whose_checksum_it_has)
{
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 2, 1);
    map_set(&volume->tables, 1, (struct mapping){1, map_get(&volume->tables, 1).checksum});
    volume_close(volume);
    ck_assert_uint_eq(repaired(disk).newly_lost_blocks, 1);
}

/* Returns whether the first crash came, and left writes of the rebuilt file in memory only. */
static bool kill_repair_and_cut_power(const struct memory_disk *damaged, uint64_t first_call,
                                      uint64_t second_call, bool *has_ended)
{
    struct memory_disk *disk = memory_disk_copy(damaged);
    struct repair_result result;
    memory_disk_fail_after(disk, first_call, EIO, true);
    volume_repair(&disk->disk, &(struct repair_request){0}, &result, &(struct error){0});
    *has_ended = !memory_disk_has_failed(disk);
    bool is_unsynced = disk->files[FILE_REBUILT].write_count == 1;
    disk->seed = second_call;
    memory_disk_fail_after(disk, second_call, EIO, true);
    volume_close(volume_open(&disk->disk, &inline_mode, &(struct error){0}));
    memory_disk_cut_power(disk);
    memory_disk_fail_after(disk, UINT32_MAX, EIO, false);
    struct volume *volume = opened(disk, inline_mode);
    assert_distinct(volume, 0, 3, 1);
    volume_close(volume);
    memory_disk_destroy(disk);
    return is_unsynced;
}

TEST(a_repair_may_be_killed_at_any_call_and_the_power_cut_while_it_is_finished)
{
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 3, 1);
    volume_close(volume);
    memory_disk_put_page(disk, FILE_METADATA_MIRROR, 2, zeros);
    bool has_ended = false;
    for (uint64_t first = 0; !has_ended; first++)
        for (uint64_t second = 10;
             kill_repair_and_cut_power(disk, first, second, &has_ended) && second < 50;)
            second++;
}

static const char *const while_served[] = {"log.mirror: the record at byte 8192",
                                           "log: the superblock", "the label"};

TEST_EACH(a_check_of_an_open_volume_reads_its_logs_and_label, COUNT_OF(while_served))
{
    static const enum volume_file files[] = {FILE_LOG_MIRROR, FILE_LOG, FILE_DATA};
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    for (uint64_t at = 0; at < 5; at++)
        require(write_content(volume, at, 1, 1 + at) == 0 && volume_flush(volume) == 0);
    memory_disk_put_page(disk, files[_i], _i ? 0 : 2, zeros);
    assert_contains(first_fault(volume), while_served[_i]);
    volume_close(volume);
}

static struct volume_totals totals_at_rest(struct memory_disk *disk)
{
    struct volume_totals totals;
    require(volume_read_totals(&disk->disk, &(uint64_t){0}, &totals, &(struct damage_listener){0},
                               &(struct error){0}));
    return totals;
}

static bool has_settled(struct volume *volume)
{
    return !volume->is_committing && volume->log.is_level && !volume->has_uncommitted_errors;
}

/* The status has the count at once. The job commits it, and then syncs that record's second copy.
 */
TEST(an_error_is_counted_in_the_status_and_then_in_both_logs)
{
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    require(write_content(volume, 0, 1, 1) == 0 && volume_flush(volume) == 0);
    memory_disk_put_page(disk, FILE_DATA, 1, zeros);
    require(read_content(volume, 0) == UNREADABLE);
    struct memory_disk *killed = kept(memory_disk_copy(disk));
    killed->disk.witness = volume->status->witness;
    ck_assert_uint_eq(totals_at_rest(killed).errors, 1);

    require(volume_start(volume, &(struct error){0}));
    while (!with_lock(volume, has_settled))
        usleep(10000);
    ck_assert_uint_eq(disk->files[FILE_LOG].write_count + disk->files[FILE_LOG_MIRROR].write_count,
                      0);
    ck_assert_uint_eq(totals_at_rest(disk).errors, 1);
    volume_close(volume);
}

TEST_EACH(a_later_version_or_an_unknown_feature_is_refused, 2)
{
    struct memory_disk *disk = disk_of(100, 100);
    struct superblock label;
    require(superblock_read(&disk->disk, FILE_DATA, 0, &label, NULL) == SUPERBLOCK_SOUND);
    ++*(_i ? &label.features : &label.version);
    require(superblock_write(&disk->disk, FILE_DATA, &label) == 0);
    assert_contains(refusal_of(disk, VOLUME_INSPECT), "from a later version");
}
