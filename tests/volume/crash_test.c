/* Power cuts and failing calls, on a disk in memory, against a record of what each block may hold.
 *
 * Each client has its own runs of blocks, and a thread. They share contents, commits and
 * checkpoints.
 */
#include "tests/support/volume_probe.h"

#include <errno.h>
#include <unistd.h>

/* The runs each straddle two pages of the map, so that the tables outgrow the smallest cache. The
 * last of them lie beyond the volume's first size. */
enum { RUNS = 96, RUN_BLOCKS = 8, BLOCKS = RUNS * RUN_BLOCKS, STRIDE = 2 * PAGE_WORDS };
enum { CLIENTS = 3, MOST_VERSIONS = 64, COMMON_CONTENTS = 24, HALF = VOLUME_BLOCK / 2 };
enum { NO_FAILURE = 1 << 30 };

static const struct volume_shape shape = {7, (RUNS - 12) * (uint64_t)STRIDE, BLOCKS,
                                          1 + BLOCKS + 32};

/* Each half of a block is filled with one word. */
struct content {
    uint64_t halves[2];
};

struct trial {
    struct memory_disk *disk;
    struct volume *volume;
    struct volume_status status;
    uint64_t seed;
    const char *_Atomic harm;
    _Atomic uint64_t size_blocks; /* The size that the last resize has promised. */
    size_t client_count;
    struct client {
        struct trial *trial;
        size_t number;
        uint64_t seed;
        pthread_t thread;
    } clients[CLIENTS];
    struct history {
        struct content now;
        struct content versions[MOST_VERSIONS]; /* It had the first at the last flush. */
        size_t count;
    } blocks[BLOCKS];
};

static uint64_t offset_of_block(size_t block)
{
    return offset_of(block / RUN_BLOCKS * STRIDE + PAGE_WORDS - RUN_BLOCKS / 2 +
                     block % RUN_BLOCKS);
}

static size_t blocks_inside(const struct trial *trial)
{
    return min_u64(RUNS, trial->size_blocks / STRIDE) * RUN_BLOCKS;
}

static void fill_half(uint64_t *words, uint64_t word)
{
    for (size_t at = 0; at < HALF / sizeof word; at++)
        words[at] = word;
}

static int read_halves(struct trial *trial, size_t block, struct content *content)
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
    int error = read_halves(trial, block, &history->now);
    size_t at = 0;
    while (at < history->count && !is_same(history->now, history->versions[at]))
        at++;
    if (!error && at == history->count)
        trial->harm = "a block holds neither what was flushed nor a later write";
    return error;
}

static bool owns(const struct client *client, size_t block)
{
    return block / RUN_BLOCKS % client->trial->client_count == client->number;
}

static void note_flush(const struct client *client)
{
    for (size_t block = 0; block < BLOCKS; block++) {
        struct history *history = &client->trial->blocks[block];
        if (owns(client, block)) {
            history->versions[0] = history->now;
            history->count = 1;
        }
    }
}

static size_t draw_block(struct client *client)
{
    size_t block;
    while (!owns(client, block = draw(&client->seed, blocks_inside(client->trial))))
        continue;
    return block;
}

/* Writes the halves of a run from `first` up to `end`. A word of 0 trims them, and GARBLED draws
 * each block's word. */
static int write_halves(struct client *client, size_t run, size_t first, size_t end, uint64_t given)
{
    struct trial *trial = client->trial;
    uint64_t words[2 * RUN_BLOCKS][HALF / sizeof(uint64_t)], *seed = &client->seed, word = given;
    for (size_t half = first; half < end; half++) {
        struct history *history = &trial->blocks[run + half / 2];
        if (given == GARBLED && (half == first || half % 2 == 0))
            word = draw(seed, draw(seed, 2) ? COMMON_CONTENTS : UINT64_MAX);
        fill_half(words[half], word);
        history->now.halves[half % 2] = word;
        require(history->count < MOST_VERSIONS);
        if (half % 2 == 1 || half + 1 == end)
            history->versions[history->count++] = history->now;
    }
    uint64_t offset = offset_of_block(run) + first * HALF, bytes = (end - first) * HALF;
    int error = given ? volume_write(trial->volume, words[first], offset, bytes)
                      : volume_zero(trial->volume, offset, bytes);
    for (size_t block = run; error && !trial->disk->stays_down && block < run + RUN_BLOCKS; block++)
        if (look_at(trial, block))
            trial->harm = "a block cannot be read after a write failed";
    return error;
}

static int write_some(struct client *client, bool is_trim)
{
    size_t run = draw_block(client) / RUN_BLOCKS * RUN_BLOCKS,
           first = draw(&client->seed, 2 * (uint64_t)RUN_BLOCKS),
           end = first + 1 + draw(&client->seed, 2 * (uint64_t)RUN_BLOCKS - first);
    return write_halves(client, run, first, end, is_trim ? 0 : GARBLED);
}

/* One content everywhere gives its block a second copy, which later writes take away again. */
static int write_everywhere(struct client *client)
{
    int error = 0;
    for (size_t run = 0; run < blocks_inside(client->trial) && !error; run += RUN_BLOCKS)
        if (owns(client, run))
            error = write_halves(client, run, 0, 2 * (size_t)RUN_BLOCKS, 1);
    return error;
}

static int grow(struct trial *trial)
{
    struct volume_shape now = volume_totals(trial->volume).shape;
    if (!volume_resize(trial->volume, now.blocks + STRIDE, now.capacity_blocks + 1,
                       &(struct error){0}))
        return EIO;
    trial->size_blocks = now.blocks + STRIDE;
    return 0;
}

static int read_some(struct client *client)
{
    size_t block = draw_block(client);
    struct content content;
    int error = read_halves(client->trial, block, &content);
    if (!error && !is_same(content, client->trial->blocks[block].now))
        client->trial->harm = "a read did not give the latest write";
    return error;
}

static int act(struct client *client)
{
    static bool (*const chores[])(struct volume *) = {
        volume_deduplicate_one, volume_deduplicate_one, volume_checkpoint_some,
        volume_checkpoint_some, volume_give_back_some,  volume_reindex_some};
    struct trial *trial = client->trial;
    uint64_t action = draw(&client->seed, 21);
    int error = 0;
    if (action < 10) {
        error = write_some(client, action < 2);
    } else if (action < 13) {
        if (!(error = volume_flush(trial->volume)))
            note_flush(client);
    } else if (action < 14) {
        error = read_some(client);
    } else if (action < 20) {
        chores[action - 14](trial->volume);
    } else if (draw(&client->seed, 20) == 0) {
        error = write_everywhere(client);
    } else if (client->number == 0 && draw(&client->seed, 4) == 0) {
        error = grow(trial);
    }
    return error;
}

static void *act_until_the_disk_fails(void *argument)
{
    struct client *client = argument;
    struct trial *trial = client->trial;
    while (!memory_disk_has_failed(trial->disk) && !trial->harm)
        if (act(client) && !memory_disk_has_failed(trial->disk))
            trial->harm = "a request failed on a sound disk";
    return NULL;
}

/* A real sync is slow, and other threads go on meanwhile. */
static void linger(struct memory_disk *disk, enum volume_file file)
{
    (void)disk, (void)file;
    usleep(20);
}

static void run_clients(struct trial *trial)
{
    trial->disk->after_sync = trial->client_count > 1 ? linger : NULL;
    for (struct client *client = trial->clients; client < trial->clients + trial->client_count;
         client++)
        require(pthread_create(&client->thread, NULL, act_until_the_disk_fails, client) == 0);
    for (struct client *client = trial->clients; client < trial->clients + trial->client_count;
         client++)
        require(pthread_join(client->thread, NULL) == 0);
    trial->disk->after_sync = NULL;
}

static bool open_volume(struct trial *trial)
{
    struct volume_settings settings = {draw(&trial->seed, 2) ? VOLUME_INLINE : VOLUME_OFFLINE,
                                       .log_bytes = (1 + draw(&trial->seed, 8)) * VOLUME_BLOCK};
    struct error error = {0};
    trial->volume = volume_open(&trial->disk->disk, &settings, &error);
    if (trial->volume)
        volume_share_status(trial->volume, &trial->status);
    else if (!memory_disk_has_failed(trial->disk))
        trial->harm = format("%s", error.message);
    return trial->volume != NULL;
}

static void close_volume(struct trial *trial)
{
    if (trial->volume) {
        volume_close(trial->volume);
        trial->disk->disk.witness = trial->status.witness;
    }
    trial->volume = NULL;
}

/* What a recovered volume shows must last, just as if it had been flushed. */
static void recover_and_verify(struct trial *trial)
{
    memory_disk_fail_after(trial->disk, NO_FAILURE, EIO, false);
    if (trial->harm || (!trial->volume && !open_volume(trial)))
        return;
    if (volume_totals(trial->volume).shape.blocks < trial->size_blocks)
        trial->harm = "a resize was lost";
    trial->size_blocks = volume_totals(trial->volume).shape.blocks;
    for (size_t block = 0; block < blocks_inside(trial) && !trial->harm; block++)
        if (look_at(trial, block))
            trial->harm = "a block cannot be read";
    if (!trial->harm)
        trial->harm = first_fault(trial->volume);
    for (size_t at = 0; at < trial->client_count; at++)
        note_flush(&trial->clients[at]);
}

static struct trial *trial_create(uint64_t seed, size_t client_count)
{
    struct trial *trial = calloc(1, sizeof *trial);
    require(trial);
    trial->seed = seed;
    trial->size_blocks = shape.blocks;
    trial->disk = memory_disk_create(shape, seed);
    trial->client_count = client_count;
    for (size_t at = 0; at < client_count; at++) {
        trial->clients[at] = (struct client){trial, at, .seed = scramble(seed + at + 1)};
        note_flush(&trial->clients[at]);
    }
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

/* The process dies at some call. Half the time the power has gone with the one before. Otherwise it
 * goes later, which may be during the recovery. A cut counts only if some writes had not been
 * synced. */
static void crash_again(struct trial *trial, int *cuts)
{
    if (draw(&trial->seed, 2))
        *cuts -= memory_disk_cut_power(trial->disk);
    memory_disk_fail_after(trial->disk, draw(&trial->seed, 1 << draw(&trial->seed, 14)), EIO, true);
}

/* A repair's last steps are few among its calls, so this counts them first, on a copy. */
static void repair_through_crashes(struct trial *trial, int *cuts)
{
    static const uint8_t zeros[VOLUME_BLOCK];
    struct memory_disk *disk = trial->disk;
    struct repair_result result;
    memory_disk_put_page(disk, FILE_METADATA + draw(&trial->seed, 2), 2, zeros);
    for (bool is_repaired = false; !is_repaired && !trial->harm;) {
        struct memory_disk *copy = memory_disk_copy(disk);
        struct error error = {0};
        if (!volume_repair(&copy->disk, &(struct repair_request){0}, &result, &error))
            trial->harm = format("%s", error.message);
        else if (result.newly_lost_blocks || result.doubtful_blocks)
            trial->harm = "a repair lost data";
        uint64_t calls = copy->calls * (50 + draw(&trial->seed, 60)) / 100;
        memory_disk_destroy(copy);
        memory_disk_fail_after(disk, calls, EIO, true);
        is_repaired = volume_repair(&disk->disk, &(struct repair_request){0}, &result, &error);
        if (draw(&trial->seed, 2))
            *cuts -= memory_disk_cut_power(disk);
    }
}

static const char *cut_power(uint64_t seed, int cuts, size_t client_count, unsigned ignored_syncs)
{
    struct trial *trial = trial_create(seed, client_count);
    trial->disk->ignored_syncs = ignored_syncs;
    recover_and_verify(trial);
    while (cuts > 0 && !trial->harm) {
        trial->disk->waits_for_sync = draw(&trial->seed, 2);
        memory_disk_fail_after(trial->disk, draw(&trial->seed, 1000), EIO, true);
        run_clients(trial);
        close_volume(trial);
        crash_again(trial, &cuts);
        if (draw(&trial->seed, 8) == 0) {
            memory_disk_fail_after(trial->disk, NO_FAILURE, EIO, false);
            trial->harm = trial->harm ? trial->harm : first_fault_at_rest(trial->disk);
            repair_through_crashes(trial, &cuts);
            crash_again(trial, &cuts);
        }
        while (!trial->harm && !open_volume(trial))
            crash_again(trial, &cuts);
        recover_and_verify(trial);
    }
    return trial_finish(trial);
}

/* With one client, a trial repeats exactly. */
TEST_EACH(a_power_cut_loses_nothing_that_was_flushed, 4)
{
    ck_assert_pstr_eq(cut_power((uint64_t)_i, 50, _i ? CLIENTS : 1, 0), NULL);
}

TEST_NEEDING(nor_do_two_thousand, 4, NEEDS_MINUTES)
{
    ck_assert_pstr_eq(cut_power(100 + (uint64_t)_i, 500, _i ? CLIENTS : 1, 0), NULL);
}

TEST_NEEDING(without_the_syncs_of_any_one_file_they_do_harm, VOLUME_FILES, NEEDS_TIME)
{
    const char *harm = NULL;
    for (uint64_t seed = 100; seed < 104 && !harm; seed++)
        harm = cut_power(seed, 1000, 1, 1U << _i);
    ck_assert_ptr_nonnull(harm);
}

/* The server dies at a record's sync, and the power goes at some call of the recovery. */
static bool is_harmed_in_recovery(uint64_t call, unsigned ignored_syncs)
{
    struct memory_disk *disk = memory_disk_create(shape, call);
    struct volume *volume = opened(disk, (struct volume_settings){0});
    require(write_content(volume, 0, 2, 1) == 0 && volume_close(volume) == 0);
    volume = opened(disk, (struct volume_settings){0});
    require(volume_zero(volume, 0, VOLUME_BLOCK) == 0);
    disk->waits_for_sync = true;
    memory_disk_fail_after(disk, 0, EIO, true);
    require(volume_flush(volume) == EIO);
    volume_close(volume);

    disk->waits_for_sync = false;
    disk->is_opening = true;
    disk->ignored_syncs = ignored_syncs;
    memory_disk_fail_after(disk, call, EIO, true);
    volume_close(volume_open(&disk->disk, &(struct volume_settings){0}, &(struct error){0}));
    memory_disk_cut_power(disk);
    memory_disk_fail_after(disk, NO_FAILURE, EIO, false);
    bool is_harmed = first_fault_at_rest(disk) != NULL;
    memory_disk_destroy(disk);
    return is_harmed;
}

/* Random cuts seldom meet this window, so every call is tried. */
TEST_EACH(a_recovery_is_safe_only_with_the_syncs_that_begin_it, 2)
{
    int harmed = 0;
    for (uint64_t call = 0; call < 400; call++)
        harmed += is_harmed_in_recovery(call, _i ? SYNCS_AT_OPENING : 0);
    ck_assert_msg((harmed > 0) == _i, "%d cuts did harm", harmed);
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
    struct trial *trial = trial_create(seed, 1);
    memory_disk_fail_after(trial->disk, call, failure, false);
    if (open_volume(trial)) {
        for (int actions = 0; actions < 80; actions++)
            act(trial->clients);
        if (trial->disk->has_failed_sync)
            assert_read_only(trial);
    }
    close_volume(trial);
    bool has_failed = memory_disk_has_failed(trial->disk);
    memory_disk_cut_power(trial->disk);
    recover_and_verify(trial);
    const char *harm = trial_finish(trial);
    if (harm)
        ck_abort_msg("after call %d failed, %s", (int)call, harm);
    return has_failed;
}

TEST_EACH(a_failure_of_any_one_call_does_no_harm, 4)
{
    uint64_t call = 0;
    while (fail_one_call((uint64_t)_i, call, _i % 2 ? ENOSPC : EIO))
        call++;
    ck_assert_uint_gt(call, 100);
}
