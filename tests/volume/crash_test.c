/* Power cuts and failing calls, on a disk in memory, against a record of what each block may hold.
 */
#include "tests/support/memory_disk.h"

#include <errno.h>

/* The blocks that are used lie in runs that each straddle two pages of the map, so that the tables
 * outgrow the smallest cache. */
enum { RUNS = 64, RUN_BLOCKS = 8, BLOCKS = RUNS * RUN_BLOCKS, HALF = VOLUME_BLOCK / 2 };
enum { MOST_VERSIONS = 64, COMMON_CONTENTS = 24, NO_FAILURE = 1 << 30 };

static const struct volume_shape shape = {7, 1022 * (uint64_t)RUNS, BLOCKS, 1 + BLOCKS + 32};

/* Each half of a block is filled with one word. */
struct content {
    uint64_t halves[2];
};

struct trial {
    struct memory_disk *disk;
    struct volume *volume;
    uint64_t seed;
    const char *harm;
    struct history {
        struct content now;
        struct content versions[MOST_VERSIONS]; /* It had the first at the last flush. */
        size_t count;
    } blocks[BLOCKS];
};

static uint64_t offset_of_block(size_t block)
{
    return (block / RUN_BLOCKS * 1022 + 507 + block % RUN_BLOCKS) * VOLUME_BLOCK;
}

static void fill_half(uint64_t *words, uint64_t word)
{
    for (size_t at = 0; at < HALF / sizeof word; at++)
        words[at] = word;
}

static int read_content(struct trial *trial, size_t block, struct content *content)
{
    uint64_t words[2][HALF / sizeof(uint64_t)];
    int error = volume_read(trial->volume, words, offset_of_block(block), VOLUME_BLOCK);
    for (size_t half = 0; half < 2 && !error; half++) {
        content->halves[half] = words[half][0];
        if (memcmp(words[half], words[half] + 1, HALF - sizeof(uint64_t)) != 0)
            trial->harm = "a block holds what was never written";
    }
    return error;
}

static bool is_same(struct content one, struct content other)
{
    return one.halves[0] == other.halves[0] && one.halves[1] == other.halves[1];
}

/* Learns which of its versions the block holds. */
static int look_at(struct trial *trial, size_t block)
{
    struct history *history = &trial->blocks[block];
    int error = read_content(trial, block, &history->now);
    size_t at = 0;
    while (at < history->count && !is_same(history->now, history->versions[at]))
        at++;
    if (!error && at == history->count)
        trial->harm = "a block holds neither what was flushed nor a later write";
    return error;
}

static void note_flush(struct trial *trial)
{
    for (struct history *history = trial->blocks; history < trial->blocks + BLOCKS; history++) {
        history->versions[0] = history->now;
        history->count = 1;
    }
}

static int write_some(struct trial *trial, bool is_trim)
{
    uint64_t words[2 * RUN_BLOCKS][HALF / sizeof(uint64_t)], *seed = &trial->seed;
    size_t run = draw(seed, RUNS) * RUN_BLOCKS, first = draw(seed, 2 * (uint64_t)RUN_BLOCKS),
           end = first + 1 + draw(seed, 2 * (uint64_t)RUN_BLOCKS - first);
    uint64_t word = 0;
    for (size_t half = first; half < end; half++) {
        struct history *history = &trial->blocks[run + half / 2];
        if (!is_trim && (half == first || half % 2 == 0))
            word = draw(seed, draw(seed, 2) ? COMMON_CONTENTS : UINT64_MAX);
        fill_half(words[half], word);
        history->now.halves[half % 2] = word;
        require(history->count < MOST_VERSIONS);
        if (half % 2 == 1 || half + 1 == end)
            history->versions[history->count++] = history->now;
    }
    uint64_t offset = offset_of_block(run) + first * HALF, bytes = (end - first) * HALF;
    int error = is_trim ? volume_zero(trial->volume, offset, bytes)
                        : volume_write(trial->volume, words[first], offset, bytes);
    for (size_t block = run; error && !trial->disk->stays_down && block < run + RUN_BLOCKS; block++)
        if (look_at(trial, block))
            trial->harm = "a block cannot be read after a write failed";
    return error;
}

static int act(struct trial *trial)
{
    uint64_t action = draw(&trial->seed, 20);
    int error = 0;
    if (action < 10) {
        error = write_some(trial, action < 2);
    } else if (action < 12) {
        if (!(error = volume_flush(trial->volume)))
            note_flush(trial);
    } else if (action < 14) {
        size_t block = draw(&trial->seed, BLOCKS);
        struct content content;
        if (!(error = read_content(trial, block, &content)) &&
            !is_same(content, trial->blocks[block].now))
            trial->harm = "a read did not give the latest write";
    } else {
        (action < 19 ? volume_deduplicate_one : volume_give_back_some)(trial->volume);
    }
    return error;
}

static bool open_volume(struct trial *trial)
{
    struct volume_settings settings = {draw(&trial->seed, 2) ? VOLUME_INLINE : VOLUME_OFFLINE,
                                       .log_bytes = (1 + draw(&trial->seed, 8)) * VOLUME_BLOCK};
    trial->disk->is_opening = true;
    trial->volume = volume_open(&trial->disk->disk, shape, &settings, &(struct error){0});
    return trial->volume != NULL;
}

static void note_fault(void *context, const char *fault)
{
    ((struct trial *)context)->harm = format("%s", fault);
}

/* What a recovered volume shows must last, just as if it had been flushed. */
static void recover_and_verify(struct trial *trial)
{
    memory_disk_fail_after(trial->disk, NO_FAILURE, EIO, false);
    if (!trial->volume && !open_volume(trial)) {
        trial->harm = "the volume does not open";
        return;
    }
    for (size_t block = 0; block < BLOCKS && !trial->harm; block++)
        if (look_at(trial, block))
            trial->harm = "a block cannot be read";
    if (!trial->harm)
        volume_check(trial->volume, note_fault, trial);
    note_flush(trial);
}

static struct trial *trial_create(uint64_t seed)
{
    struct trial *trial = calloc(1, sizeof *trial);
    require(trial);
    trial->seed = seed;
    trial->disk = memory_disk_create(shape, seed);
    note_flush(trial);
    return trial;
}

/* Returns the harm that was done, or NULL. */
static const char *trial_finish(struct trial *trial)
{
    const char *harm = trial->harm;
    volume_close(trial->volume);
    memory_disk_destroy(trial->disk);
    free(trial);
    return harm;
}

static void close_volume(struct trial *trial)
{
    volume_close(trial->volume);
    trial->volume = NULL;
}

/* The server dies at some call. Half the time the power goes with it. Otherwise it goes later,
 * which may be during the recovery. A cut counts only if some writes had not been synced. */
static const char *cut_power(uint64_t seed, int cuts, enum sync_site ignored)
{
    struct trial *trial = trial_create(seed);
    trial->disk->ignored = ignored;
    recover_and_verify(trial);
    while (cuts > 0 && !trial->harm) {
        trial->disk->waits_for_sync = draw(&trial->seed, 2);
        memory_disk_fail_after(trial->disk, draw(&trial->seed, 300), EIO, true);
        while (trial->disk->calls < trial->disk->failing_call && !trial->harm)
            if (act(trial) && trial->disk->calls < trial->disk->failing_call)
                trial->harm = "a request failed on a sound disk";
        close_volume(trial);
        do {
            if (draw(&trial->seed, 2))
                cuts -= memory_disk_cut_power(trial->disk);
            memory_disk_fail_after(trial->disk, draw(&trial->seed, 1 << draw(&trial->seed, 12)),
                                   EIO, true);
        } while (!open_volume(trial));
        recover_and_verify(trial);
    }
    return trial_finish(trial);
}

TEST_EACH(a_power_cut_loses_nothing_that_was_flushed, 4)
{
    ck_assert_pstr_eq(cut_power((uint64_t)_i, 50, SYNC_NONE), NULL);
}

TEST_NEEDING(nor_do_two_thousand, 4, NEEDS_MINUTES)
{
    ck_assert_pstr_eq(cut_power(100 + (uint64_t)_i, 500, SYNC_NONE), NULL);
}

TEST_NEEDING(without_any_one_sync_they_do_harm, SYNC_SITES - 1, NEEDS_TIME)
{
    const char *harm = NULL;
    for (uint64_t seed = 100; seed < 104 && !harm; seed++)
        harm = cut_power(seed, 500, (enum sync_site)(SYNC_NONE + 1 + _i));
    ck_assert_ptr_nonnull(harm);
}

static void assert_read_only(struct trial *trial)
{
    uint8_t block[VOLUME_BLOCK] = {1};
    require(volume_write(trial->volume, block, 0, sizeof block) == EROFS);
    require(volume_zero(trial->volume, 0, sizeof block) == EROFS);
    require(volume_flush(trial->volume) == EIO);
}

/* Returns false once the work ends before the failing call comes. */
static bool fail_one_call(uint64_t seed, uint64_t call, int failure)
{
    struct trial *trial = trial_create(seed);
    memory_disk_fail_after(trial->disk, call, failure, false);
    if (open_volume(trial)) {
        for (int actions = 0; actions < 80; actions++)
            act(trial);
        if (trial->disk->has_failed_sync)
            assert_read_only(trial);
    }
    close_volume(trial);
    bool has_failed = trial->disk->calls >= trial->disk->failing_call;
    memory_disk_cut_power(trial->disk);
    recover_and_verify(trial);
    const char *harm = trial_finish(trial);
    ck_assert_msg(!harm, "after call %d failed, %s", (int)call, harm);
    return has_failed;
}

TEST_EACH(a_failure_of_any_one_call_does_no_harm, 4)
{
    uint64_t call = 0;
    while (fail_one_call((uint64_t)_i, call, _i % 2 ? ENOSPC : EIO))
        call++;
    ck_assert_uint_gt(call, 100);
}
