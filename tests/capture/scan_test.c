/* `trace scan`. */
#include "tests/support/test.h"

/* File a has 300 blocks of noise, and b the same and 10 bytes more. File z has 5 blocks of zeros
 * after a hole. The links and the pipe add nothing. */
#define FOLDER                                                                                     \
    "mkdir -p d/e; head -c 1228800 /dev/urandom > d/a; (cat d/a; echo 123456789) > d/e/b; "        \
    "dd if=/dev/zero of=d/z bs=4k count=5 seek=999 2> /dev/null; ln d/a d/hard; ln -s a d/soft; "  \
    "mkfifo d/pipe; "

TEST(the_answer_and_the_trace_match_a_count_by_hand)
{
    const json_t *answer = json_of(FOLDER "hiods-sim trace scan d -o d/t --json");
    const json_t *stats = json_object_get(json_of("hiods-sim trace stats d/t --json"), "stats");
    assert_exactly(number_in(answer, "files"), 3);
    for (const json_t *figures = answer; figures; figures = figures == answer ? stats : NULL) {
        assert_exactly(number_in(figures, "logical_blocks"), 300 + 301 + 5);
        assert_exactly(number_in(figures, "zero_blocks"), 5);
        assert_exactly(number_in(figures, "physical_blocks"), 301 + 1);
        assert_near(number_in(figures, "compressed_bytes"), 300 * 4096 + 40, 1e-5);
    }
    assert_contains(output_of("hiods-sim trace scan d -o d/t"), "deduplication  49.5%");
}

TEST(the_trace_does_not_depend_on_the_threads_and_survives_conversion)
{
    output_of(FOLDER "hiods-sim trace scan d -o one -j 1 && hiods-sim trace scan d -o many -j 7 && "
                     "cmp one many && "
                     "hiods-sim trace convert one -o again && cmp one again");
}

TEST(only_traces_with_one_salt_share_fingerprints)
{
    output_of(FOLDER "cp d/a secret; echo {} > c; hiods-sim trace scan d/a -o plain; hiods-sim "
                     "trace scan d/a -o x --salt x; "
                     "hiods-sim trace scan secret -o also-x --salt x; hiods-sim trace scan secret "
                     "-o y --salt y; ! grep -q secret y");
    assert_exactly(number_in(json_of("hiods-sim c x also-x --json"), "physical_blocks"), 300);
    assert_exactly(number_in(json_of("hiods-sim c x y plain --json"), "physical_blocks"), 900);
}

/* Root can read anything, unless it gives up the right to. */
TEST(an_unreadable_file_is_counted_in_a_warning)
{
    struct outcome outcome = shell(FOLDER "chmod 0 d/e/b; [ $(id -u) != 0 ] || as='setpriv "
                                          "--bounding-set=-all'; $as hiods-sim trace scan d -o t");
    assert_contains(outcome.err, "1 file could not be read, such as d/e/b: Permission denied");
    assert_contains(outcome.out, "in 2 files");
}

TEST_NEEDING(a_read_only_block_device_is_scanned_whole, 1, NEEDS_LOOP_DEVICES)
{
    const json_t *answer =
        json_of("head -c 8192 /dev/urandom > f; truncate -s 2M f; device=$(losetup -rf --show f); "
                "trap 'losetup -d $device' EXIT; hiods-sim trace scan $device -o t --json");
    assert_exactly(number_in(answer, "zero_blocks"), 510);
    assert_exactly(number_in(answer, "physical_blocks"), 3);
}
