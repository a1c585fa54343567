/* Threads make overlapping requests, in rounds, beside the background job and a check.
 *
 * A sector is filled with one of 64 values, so a set of values is a mask. After a round, a sector
 * must hold some thread's last write to it. During one, a read may also see any other, or the old
 * value. */
#include "tests/support/volume_probe.h"

enum { THREADS = 6, ROUNDS = 150, REQUESTS = 8, SECTOR = 512, BLOCKS = 320, SECTORS = BLOCKS * 8 };

enum kind { KIND_WRITE, KIND_ZERO, KIND_READ, KIND_FLUSH };

struct round {
    struct volume *volume;
    uint64_t at_the_end[SECTORS], meanwhile[SECTORS];
};

struct client {
    const struct round *round;
    pthread_t thread;
    struct request {
        enum kind kind;
        size_t first, count;
        uint8_t value;
    } requests[REQUESTS];
    uint8_t bytes[SECTORS][SECTOR];
    bool has_failed;
};

/* Most requests crowd into 8 blocks. A few are longer than a batch. */
static struct request draw_request(uint64_t *seed)
{
    static const enum kind kinds[] = {KIND_WRITE, KIND_WRITE, KIND_WRITE, KIND_WRITE,
                                      KIND_READ,  KIND_READ,  KIND_ZERO,  KIND_FLUSH};
    struct request request = {.kind = kinds[draw(seed, COUNT_OF(kinds))]};
    request.first = draw(seed, draw(seed, 2) ? 64 : SECTORS);
    request.count = 1 + draw(seed, min_u64(SECTORS - request.first, draw(seed, 40) ? 40 : SECTORS));
    request.value = request.kind == KIND_WRITE ? (uint8_t)draw(seed, 64) : 0;
    return request;
}

static bool holds_one_of(const uint8_t *sector, uint64_t values)
{
    return sector[0] < 64 && values >> sector[0] & 1 && memcmp(sector, sector + 1, SECTOR - 1) == 0;
}

static bool serve(struct client *client, struct request request)
{
    struct volume *volume = client->round->volume;
    uint64_t offset = request.first * SECTOR, bytes = request.count * SECTOR;
    memset(client->bytes, request.kind == KIND_READ ? 0xff : request.value, bytes);
    if (request.kind == KIND_WRITE)
        return volume_write(volume, client->bytes, offset, bytes) == 0;
    if (request.kind != KIND_READ)
        return (request.kind == KIND_ZERO ? volume_zero(volume, offset, bytes)
                                          : volume_flush(volume)) == 0;
    bool ok = volume_read(volume, client->bytes, offset, bytes) == 0;
    for (size_t at = 0; at < request.count; at++)
        ok &= holds_one_of(client->bytes[at], client->round->meanwhile[request.first + at]);
    return ok;
}

static void *run_client(void *argument)
{
    struct client *client = argument;
    for (size_t at = 0; at < REQUESTS; at++)
        client->has_failed |= !serve(client, client->requests[at]);
    return NULL;
}

static void plan_client(struct client *client, struct round *round, uint64_t *seed)
{
    uint64_t last[SECTORS] = {0};
    client->round = round;
    for (size_t at = 0; at < REQUESTS; at++) {
        struct request request = client->requests[at] = draw_request(seed);
        for (size_t sector = request.first;
             request.kind <= KIND_ZERO && sector < request.first + request.count; sector++) {
            last[sector] = UINT64_C(1) << request.value;
            round->meanwhile[sector] |= last[sector];
        }
    }
    for (size_t sector = 0; sector < SECTORS; sector++)
        round->at_the_end[sector] |= last[sector];
}

static void play_round(struct volume *volume, uint8_t (*image)[SECTOR], uint64_t *seed)
{
    static struct client clients[THREADS];
    static struct round round;
    round = (struct round){.volume = volume};
    for (size_t at = 0; at < THREADS; at++)
        plan_client(&clients[at], &round, seed);
    for (size_t sector = 0; sector < SECTORS; sector++) {
        round.meanwhile[sector] |= UINT64_C(1) << image[sector][0];
        if (!round.at_the_end[sector])
            round.at_the_end[sector] = round.meanwhile[sector];
    }
    for (size_t at = 0; at < THREADS; at++)
        require(pthread_create(&clients[at].thread, NULL, run_client, &clients[at]) == 0);
    for (size_t at = 0; at < THREADS; at++)
        require(pthread_join(clients[at].thread, NULL) == 0 && !clients[at].has_failed);
    require(volume_read(volume, image, 0, (uint64_t)SECTORS * SECTOR) == 0);
    for (size_t sector = 0; sector < SECTORS; sector++)
        require(holds_one_of(image[sector], round.at_the_end[sector]));
}

static uint64_t distinct_blocks(const uint8_t *image)
{
    static const uint8_t zeros[VOLUME_BLOCK];
    uint64_t count = 0;
    for (size_t at = 0; at < BLOCKS; at++) {
        const uint8_t *block = image + at * VOLUME_BLOCK, *first = image;
        while (memcmp(first, block, VOLUME_BLOCK) != 0)
            first += VOLUME_BLOCK;
        count += first == block && memcmp(block, zeros, VOLUME_BLOCK) != 0;
    }
    return count;
}

struct checker {
    struct volume *volume;
    pthread_t thread;
    atomic_bool stop;
    struct heard heard;
    int checks;
};

static void *check_again_and_again(void *argument)
{
    struct checker *checker = argument;
    struct check_request request = {listener_of(&checker->heard), 100.0 * MIB, &checker->stop};
    while (volume_check(checker->volume, &request, &(struct error){0}))
        checker->checks++;
    return NULL;
}

/* There are few spare blocks, so that freed ones are soon used again. */
TEST_EACH(overlapping_requests_agree_with_a_plain_image, 3)
{
    static uint8_t image[SECTORS][SECTOR];
    static const char *const controller[] = {"controller.policy=adaptive", NULL};
    struct volume_shape shape = {9, BLOCKS, BLOCKS, 1 + BLOCKS + 16};
    struct error error = {0};
    uint64_t seed = (uint64_t)_i;
    struct memory_disk *disk = memory_disk_create(shape, seed);
    struct volume *volume =
        volume_open(&disk->disk,
                    &(struct volume_settings){(enum volume_scheme)_i, .controller = controller,
                                              .log_bytes = 64 * KIB},
                    &error);
    ck_assert_msg(volume && volume_start(volume, &error), "%s", error.message);
    memset(image, 0, sizeof image);
    struct checker checker = {.volume = volume};
    require(pthread_create(&checker.thread, NULL, check_again_and_again, &checker) == 0);
    for (int round = 0; round < ROUNDS; round++)
        play_round(volume, image, &seed);
    atomic_store(&checker.stop, true);
    require(pthread_join(checker.thread, NULL) == 0);
    ck_assert_str_eq(heard_text(&checker.heard), "");
    ck_assert_int_gt(checker.checks, 0);
    ck_assert_int_eq(volume_close(volume), 0);

    ck_assert((volume = volume_open(&disk->disk, &(struct volume_settings){0}, &error)));
    while (volume_deduplicate_one(volume))
        continue;
    ck_assert_uint_eq(volume_totals(volume).physical_blocks, distinct_blocks((uint8_t *)image));
    ck_assert_pstr_eq(first_fault(volume), NULL);
    volume_close(volume);
    memory_disk_destroy(disk);
}
