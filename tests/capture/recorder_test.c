/* The recorder, called directly. The image that it leaves is the reference for its trace. */
#include "tests/support/inputs.h"

#include "capture/digest.h"
#include "capture/recorder.h"
#include "results/result.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

enum { IMAGE_BLOCKS = 48, IMAGE_BYTES = IMAGE_BLOCKS * MEASURED_BLOCK, CLIENTS = 4 };

struct client {
    struct recorder *recorder;
    gsl_rng *random;
};

/* With three byte values and few addresses, the requests collide and the blocks repeat. */
static void *make_requests(void *argument)
{
    struct client *client = argument;
    uint8_t data[4 * MEASURED_BLOCK];
    for (int count = 0; count < 300; count++) {
        uint64_t unit = gsl_rng_uniform_int(client->random, 4) ? MEASURED_BLOCK : 1024;
        uint64_t bytes = unit * (1 + gsl_rng_uniform_int(client->random, 4));
        struct extent extent = {
            unit * gsl_rng_uniform_int(client->random, (IMAGE_BYTES - bytes) / unit + 1), bytes};
        unsigned long kind = gsl_rng_uniform_int(client->random, 10);
        memset(data, (int)(kind % 3), bytes);
        require(kind <= ERASE_ZERO
                    ? recorder_erase(client->recorder, (enum erasure)kind, extent, false)
                    : recorder_write(client->recorder, data, extent, false));
    }
    return NULL;
}

TEST_EACH(concurrent_requests_leave_in_the_trace_what_they_leave_in_the_image, 10)
{
    struct error error = {0};
    struct salt salt;
    int image = open("image", O_RDWR | O_CREAT, 0600);
    FILE *file = fopen("t", "w");
    require(ftruncate(image, IMAGE_BYTES) == 0 &&
            salt_from_text(&salt, _i == 0 ? "pepper" : NULL, &error));
    struct sink *sink = sink_create(file, RECORDED_FORMAT, &salt, &error);
    require(sink);
    sink_choose_volume(sink, 1, "image");
    const struct image opened = {image, .size = IMAGE_BYTES};
    struct recorder *recorder = recorder_create(&opened, false, sink, &error);
    struct client clients[CLIENTS];
    pthread_t threads[CLIENTS];
    for (int at = 0; at < CLIENTS; at++) {
        clients[at] = (struct client){recorder, seeded(CLIENTS * _i + at + 1)};
        require(pthread_create(&threads[at], NULL, make_requests, &clients[at]) == 0);
    }
    for (int at = 0; at < CLIENTS; at++)
        pthread_join(threads[at], NULL);
    ck_assert_int_eq(recorder_save(recorder).trace_errno, 0);
    binary_write_end(&sink->writer, NULL);
    recorder_destroy(recorder);
    sink_destroy(sink);
    fclose(file);
    close(image);

    const struct summary *summary = &simulation(config_of("{'scheme': 'inline'}"), "t")->summary;
    ck_assert_str_eq(
        format("%.0f %.0f\n", (double)summary->logical_blocks, (double)summary->physical_blocks),
        output_of("$ROOT/scripts/corpus/count_blocks.py image"));
}

/* LZ4 codes a run of one byte as a literal, a match of 4,090 whose length takes 16 more bytes, and
 * the five literals that must end a block: 1 + 1 + 2 + 16 + 1 + 5 bytes. */
TEST(a_block_has_its_lz4_size_and_none_if_it_is_zero)
{
    static struct size_cache cache;
    static uint8_t data[4][MEASURED_BLOCK];
    struct fingerprint digests[4];
    uint16_t sizes[4];
    gsl_rng *random = seeded(1);
    memset(data[1], 7, MEASURED_BLOCK);
    memset(data[3], 7, MEASURED_BLOCK);
    for (size_t at = 0; at < MEASURED_BLOCK; at++)
        data[2][at] = (uint8_t)gsl_rng_get(random);
    digest_blocks(&cache, (const uint8_t *)data, 4, digests, sizes);
    ck_assert_str_eq(format("%d %d %d %d", sizes[0], sizes[1], sizes[2], sizes[3]), "0 26 4096 26");
    ck_assert(fingerprint_equal(digests[1], digests[3]) &&
              !fingerprint_equal(digests[1], digests[2]));
    ck_assert_uint_eq(content_size(content_with_size(digests[1], 26)), 26);
    ck_assert_uint_eq(content_size(digests[1]), 0);
}

TEST(the_zero_blocks_of_an_fiu_trace_are_known)
{
    const json_t *stats = json_of("echo 1 1 p 0 8 W 6 0 $(head -c 4096 /dev/zero | md5sum | cut "
                                  "-c-32) | hiods-sim trace stats - --json");
    assert_exactly(number_in(json_object_get(stats, "stats"), "zero_blocks"), 1);
}
