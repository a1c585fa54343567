/* Single promises of the engine, on a disk in memory. */
#include "tests/support/volume_probe.h"
#include "volume/engine/engine.h"

#include <errno.h>

static const struct volume_settings inline_mode = {.scheme = VOLUME_INLINE};
static const uint8_t zeros[VOLUME_BLOCK];

static void destroy_disk(void *disk)
{
    memory_disk_destroy(disk);
}

static struct memory_disk *disk_of(uint64_t blocks, uint64_t capacity)
{
    struct volume_shape shape = {.id = 5, .blocks = blocks};
    volume_shape_fit(&shape, capacity, UINT64_MAX);
    return keep(memory_disk_create(shape, 1), destroy_disk);
}

/* Writes the content 1 + n to the address n * stride, for each n from `first` up to `end`. */
static void write_distinct(struct volume *volume, uint64_t first, uint64_t end, uint64_t stride)
{
    for (uint64_t at = first; at < end; at++)
        require(write_content(volume, at * stride, 1, 1 + at) == 0);
}

static void assert_distinct(struct volume *volume, uint64_t first, uint64_t end, uint64_t stride)
{
    for (uint64_t at = first; at < end; at++)
        require(read_content(volume, at * stride) == 1 + at);
}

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
    struct memory_disk *killed = keep(memory_disk_copy(disk), destroy_disk);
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
    struct memory_disk *first = disk_of(100, 100),
                       *second = keep(memory_disk_copy(first), destroy_disk);
    struct volume *volumes[] = {opened(first, inline_mode), opened(second, inline_mode)};
    struct memory_disk *mixed = keep(memory_disk_copy(first), destroy_disk);
    memory_disk_put_file(mixed, FILE_DATA, second);
    assert_contains(refusal_of(mixed, VOLUME_WRITE), "has been written since");
    volume_close(volumes[0]);
    volume_close(volumes[1]);
}

TEST_EACH(a_file_of_another_volume_is_refused, FILE_INDEX)
{
    struct memory_disk *disk = disk_of(100, 100),
                       *other = keep(memory_disk_create((struct volume_shape){6, 100, 100, 200}, 1),
                                     destroy_disk);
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

TEST(a_block_with_255_addresses_has_a_second_copy_that_heals_it)
{
    struct memory_disk *disk = disk_of(1000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    require(write_content(volume, 0, 254, 7) == 0);
    ck_assert_uint_eq(volume_totals(volume).copy_blocks, 0);
    require(write_content(volume, 254, 1, 7) == 0);
    ck_assert(volume_totals(volume).copy_blocks == 1 && volume_totals(volume).physical_blocks == 1);
    memory_disk_put_page(disk, FILE_DATA, 1, zeros);
    assert_contains(first_fault(volume),
                    "the block at byte 4096 is damaged, but its other copy is good");
    ck_assert_uint_eq(read_content(volume, 100), 7);
    ck_assert_pstr_eq(first_fault(volume), NULL);
    require(volume_zero(volume, 0, offset_of(128)) == 0);
    ck_assert_uint_eq(volume_totals(volume).copy_blocks, 1);
    require(volume_zero(volume, offset_of(128), VOLUME_BLOCK) == 0);
    ck_assert_uint_eq(volume_totals(volume).copy_blocks, 0);
    volume_close(volume);
}

TEST(a_damaged_index_is_rebuilt_while_the_volume_goes_on)
{
    struct memory_disk *disk = disk_of(2000, 2000);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 900, 1);
    volume_close(volume);
    for (uint64_t page = 0; page < 5; page++)
        memory_disk_put_page(disk, FILE_INDEX, page, zeros);
    volume = opened(disk, inline_mode);
    write_distinct(volume, 900, 901, 1);
    while (volume_reindex_some(volume))
        continue;
    for (uint64_t at = 0; at < 901; at++)
        require(write_content(volume, 1000 + at, 1, 1 + at) == 0);
    ck_assert(volume_totals(volume).physical_blocks == 901 && volume_totals(volume).errors == 1);
    ck_assert_pstr_eq(first_fault(volume), NULL);
    volume_close(volume);
}

/* The second block of the request replaces a block that the first one shares, so it frees nothing.
 */
TEST(the_capacity_holds_when_a_write_shares_what_it_overwrites)
{
    struct volume *volume = opened(disk_of(100, 2), inline_mode);
    uint64_t blocks[2][VOLUME_BLOCK / sizeof(uint64_t)] = {{0}, {5}};
    write_distinct(volume, 1, 3, 1);
    require(volume_read(volume, blocks[0], offset_of(1), VOLUME_BLOCK) == 0);
    ck_assert_int_eq(volume_write(volume, blocks, 0, sizeof blocks), ENOSPC);
    ck_assert_uint_eq(volume_totals(volume).physical_blocks, 2);
    ck_assert_int_eq(write_content(volume, 2, 1, 9), 0);
    volume_close(volume);
}

/* The trim's changes are several times the room that the log has. */
TEST(on_a_full_host_only_the_write_that_needs_room_fails)
{
    enum { WRITTEN = 6000 };
    struct memory_disk *disk = disk_of(1 << 20, 1 << 20);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, WRITTEN, 1);
    volume_close(volume);
    disk->is_full = true;
    volume = opened(disk, inline_mode);
    ck_assert_int_eq(write_content(volume, WRITTEN, 1, 1 + WRITTEN), ENOSPC);
    int error = 0;
    for (uint64_t leaf = 20; leaf < 200 && !error; leaf++)
        error = write_content(volume, leaf * PAGE_WORDS, 1, 1);
    ck_assert_int_eq(error, ENOSPC);
    ck_assert(volume_zero(volume, offset_of(10), offset_of(WRITTEN)) == 0 &&
              volume_flush(volume) == 0);
    ck_assert_int_eq(volume_close(volume), 0);
    volume = opened(disk, inline_mode);
    assert_distinct(volume, 0, 10, 1);
    ck_assert_uint_eq(volume_totals(volume).physical_blocks, 10);
    ck_assert_pstr_eq(first_fault(volume), NULL);
    volume_close(volume);
}

TEST(the_cost_of_a_check_follows_the_data_and_growth_moves_nothing)
{
    struct memory_disk *disk = disk_of(1000, 1000);
    struct volume *volume = opened(disk, inline_mode);
    write_distinct(volume, 0, 100, 9);
    uint64_t slots = volume_totals(volume).slots, last = LARGEST_VOLUME / VOLUME_BLOCK - 1;
    ck_assert(volume_resize(volume, last + 1, LARGEST_CAPACITY / VOLUME_BLOCK, &(struct error){0}));
    ck_assert_uint_eq(volume_totals(volume).slots, slots);
    require(write_content(volume, last, 1, 7) == 0 && volume_close(volume) == 0);
    uint64_t calls = disk->calls;
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
    ck_assert_uint_lt(disk->calls - calls, 60);
    volume = opened(disk, inline_mode);
    assert_distinct(volume, 0, 100, 9);
    ck_assert_uint_eq(read_content(volume, last), 7);
    volume_close(volume);
}

static struct {
    struct volume *volume;
    int slices;
} checkpointing;

/* This would never return if a write or a flush had to wait for the checkpoint. */
static void flush_between_slices(struct memory_disk *disk, enum volume_file file)
{
    (void)disk;
    if (file == FILE_INDEX)
        require(write_content(checkpointing.volume, 1, 1,
                              5000 + (uint64_t)++checkpointing.slices) == 0 &&
                volume_flush(checkpointing.volume) == 0);
}

/* The 1,200 pages of the map make three slices. */
TEST(a_flush_does_not_wait_for_a_checkpoint)
{
    struct memory_disk *disk = disk_of(1 << 20, 2000);
    struct volume *volume = checkpointing.volume =
        opened(disk, (struct volume_settings){VOLUME_INLINE, 16 * MIB, .log_bytes = 16 * KIB});
    write_distinct(volume, 0, 1200, PAGE_WORDS);
    require(volume_flush(volume) == 0);
    disk->after_sync = flush_between_slices;
    while (volume_checkpoint_some(volume))
        continue;
    disk->after_sync = NULL;
    ck_assert_int_eq(checkpointing.slices, 3);
    memory_disk_cut_power(disk);
    struct volume *recovered = opened(keep(memory_disk_copy(disk), destroy_disk), inline_mode);
    assert_distinct(recovered, 0, 1200, PAGE_WORDS);
    ck_assert_uint_eq(read_content(recovered, 1), 5003);
    volume_close(recovered);
    volume_close(volume);
}

TEST_EACH(a_discard_that_fails_is_told_and_its_block_stays_free, 2)
{
    struct heard heard = {0};
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, (struct volume_settings){.listener = listener_of(&heard)});
    write_distinct(volume, 0, 1, 1);
    require(volume_zero(volume, 0, VOLUME_BLOCK) == 0 && volume_flush(volume) == 0);
    disk->discard_error = _i ? EIO : EOPNOTSUPP;
    ck_assert(!volume_give_back_some(volume));
    assert_contains(heard_text(&heard), _i ? "the discard at byte 4096 failed" : "cannot discard");
    ck_assert(volume_totals(volume).stale_blocks == 1 &&
              volume_totals(volume).errors == (uint64_t)_i);
    volume_close(volume);
    heard_release(&heard);
}

TEST(scattered_blocks_that_are_not_cached_are_asked_for_together)
{
    static uint8_t data[20][VOLUME_BLOCK];
    struct memory_disk *disk = disk_of(100, 100);
    struct volume *volume = opened(disk, inline_mode);
    for (uint64_t at = 20; at > 0; at--)
        write_distinct(volume, at - 1, at, 1);
    disk->read_us = 100;
    require(volume_read(volume, data, 0, sizeof data) == 0);
    ck_assert_uint_eq(disk->prefetches, 19);
    volume_close(volume);
}
