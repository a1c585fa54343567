/* Single promises of the engine, on a disk in memory. */
#include "tests/support/volume_probe.h"
#include "volume/engine/commit.h"

#include <errno.h>

static const struct volume_settings inline_mode = {.scheme = VOLUME_INLINE};
static const uint8_t zeros[VOLUME_BLOCK];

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

/* One request makes address 0 share address 1's block and overwrites address 1, which so frees
 * nothing.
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
    struct volume *recovered = opened(kept(memory_disk_copy(disk)), inline_mode);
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

TEST_EACH(the_job_makes_second_copies_too_and_a_flush_makes_them_durable, 4)
{
    struct memory_disk *disk = disk_of(1000, 1000);
    struct volume *volume = opened(disk, (struct volume_settings){.scheme = VOLUME_OFFLINE});
    require(write_content(volume, 0, 255, 7) == 0 && volume_flush(volume) == 0);
    while (volume_deduplicate_one(volume))
        continue;
    require(volume_totals(volume).copy_blocks == 1 && volume_flush(volume) == 0);
    disk->seed = (uint64_t)_i;
    memory_disk_cut_power(disk);
    ck_assert_pstr_eq(first_fault_at_rest(disk), NULL);
    volume_close(volume);
}

/* With two spare locations, one copy is free of charge. */
TEST(further_copies_count_against_the_capacity)
{
    struct volume *volume =
        opened(kept(memory_disk_create((struct volume_shape){5, 1000, 4, 7}, 1)), inline_mode);
    for (uint64_t content = 1; content <= 3; content++)
        require(write_content(volume, (content - 1) * 255, 255, content) == 0);
    ck_assert_uint_eq(volume_totals(volume).copy_blocks, 2);
    ck_assert_int_eq(write_content(volume, 999, 1, 4), ENOSPC);
    volume_close(volume);
}

/* No thread takes checkpoints here, and the changes come to 20 MiB. */
TEST(writes_take_a_checkpoint_before_the_log_outgrows_its_bound)
{
    struct volume *volume = opened(disk_of(1000, 1000), (struct volume_settings){.log_bytes = 1});
    engine_lock(volume);
    for (uint64_t round = 1; round <= 4000 && commit_make_room(volume); round++) {
        for (size_t word = 0; word < PAGE_WORDS; word++)
            pages_set(&volume->tables.pages, page_number(TABLE_COPIES, 0, round % 100), word,
                      round);
        require(volume->log.end.at + volume->checkpoint.old_log_bytes <= LOG_OVERRUN);
    }
    engine_unlock(volume);
    ck_assert_int_eq(volume_close(volume), 0);
}
