/* `record`, with real clients through nbdkit. */
#include "tests/support/test.h"

#define SETUP "truncate -s 64M image; echo '{\"scheme\": \"inline\"}' > c; "
#define QEMU_IO "qemu-io -f raw "

static const json_t *assert_trace_matches_image(void)
{
    const json_t *run = json_of("hiods-sim c t --check --json");
    ck_assert_str_eq(
        format("%.0f %.0f\n", number_in(run, "logical_blocks"), number_in(run, "physical_blocks")),
        output_of("$ROOT/scripts/corpus/count_blocks.py image"));
    return run;
}

/* Of 16 equal blocks, one is changed in part and two are given up. Four blocks of zeros are added.
 */
TEST(each_kind_of_request_is_recorded)
{
    output_of(SETUP "hiods-sim record image -o t --run '" QEMU_IO "-t none -c \"write -P 1 0 64k\" "
                    "-c \"write -P 2 512 512\" -c \"write -z 1M 16k\" -c \"write -z -u 8k 4k\" "
                    "-c \"discard 16k 4k\" -c \"read -P 1 32k 8k\" -c flush \"$uri\"'");
    const json_t *run = assert_trace_matches_image();
    assert_exactly(number_in(run, "blocks_written"), 16 + 1 + 4);
    assert_exactly(number_in(run, "blocks_trimmed"), 2);
    assert_exactly(number_in(run, "blocks_read"), 2);
    assert_exactly(number_in(run, "logical_blocks"), 18);
    assert_exactly(number_in(run, "physical_blocks"), 3);
    ck_assert_double_ge(number_in(run, "flushes"), 1);
    assert_contains(output_of("hiods-sim c t"), "Requests arrive at their recorded times");
}

/* Two of the three writes must be durable, and a flush takes a second. */
TEST(a_fua_write_is_recorded_as_one)
{
    output_of(SETUP "hiods-sim record image -o t --run '" QEMU_IO
                    "-t writeback -c \"write -f -P 1 0 4k\" "
                    "-c \"write -P 2 4k 4k\" -c \"write -f -z 8k 4k\" \"$uri\"'");
    const json_t *run = json_of("hiods-sim c t --json --set scheme=native --set "
                                "replay.queue_depth=1 --set device.nvme.flush_latency=1s");
    assert_near(number_in(run, "write_latency_mean_us"), 2e6 / 3, 0.01);
}

static const char *const clients[] = {
    "fio --name=v --ioengine=nbd --uri=\"$uri\" --size=8M --rw=randwrite --bsrange=512-64k "
    "--blockalign=512 --iodepth=16 --verify=crc32c --verify_fatal=1 --serialize_overlap=1",
    "qemu-img convert -n -O raw source \"$uri\" && qemu-img compare source \"$uri\"",
    "nbdcopy source \"$uri\" && nbdcopy \"$uri\" back && cmp source back",
};

TEST_EACH(a_client_gets_back_what_it_wrote, COUNT_OF(clients))
{
    output_of(SETUP
              "truncate -s 64M source; for at in 0 3 40; do dd if=$(which hiods-sim) of=source "
              "bs=1M count=2 seek=$at conv=notrunc; done; hiods-sim record image -o t --run '%s'",
              clients[_i]);
    ck_assert_double_gt(number_in(assert_trace_matches_image(), "blocks_written"), 1000);
}

/* The new block is a duplicate of one that the image held. */
TEST(warm_up_is_stored_and_not_measured)
{
    output_of(SETUP QEMU_IO "-c 'write -P 1 0 32M' image; hiods-sim record image -o t --warm-up "
                            "--run '" QEMU_IO "-t unsafe -c \"write -P 1 40M 4k\" \"$uri\"'");
    const json_t *run = assert_trace_matches_image();
    assert_exactly(number_in(run, "blocks_written"), 1);
    assert_exactly(number_in(run, "duplicate_blocks_inline"), 1);
    ck_assert_double_lt(number_in(run, "latency_mean_us"), 1000);
    write_file("s", json("{'streams': [{'trace': 't', 'copies': 2, 'stagger': '1s'}]}"));
    run = json_of("hiods-sim s --json --check");
    assert_exactly(number_in(run, "blocks_written"), 2);
    assert_exactly(number_in(run, "logical_blocks"), 2 * (8192 + 1));
}

TEST(io_goes_on_when_the_trace_cannot_be_written)
{
    struct outcome outcome = shell(SETUP "hiods-sim record image -o /dev/full --run '" QEMU_IO
                                         "-c \"write -P 1 0 8k\" \"$uri\"'");
    assert_contains(outcome.err,
                    "No space left on device. The trace stops there, but all I/O went on");
    ck_assert_int_eq(outcome.status, 1);
    output_of(QEMU_IO "-c 'read -P 1 0 8k' image");
}

TEST(a_trace_that_fails_in_the_warm_up_is_reported_before_the_client_runs)
{
    assert_contains(shell("head -c 4M /dev/urandom > image; hiods-sim record image -o /dev/full "
                          "--warm-up --run 'echo begun >&2'")
                        .err,
                    "I/O goes on unrecorded\nbegun");
}

/* The warm-up stalls once the pipe is full, and goes on after the signal. Its whole trace would
 * take more than 16 bytes for each of 65,536 blocks. */
TEST(an_interruption_ends_the_warm_up)
{
    struct outcome outcome = shell(
        "yes | head -c 256M > image; mkfifo t; hiods-sim record image -o t --warm-up --socket s & "
        "{ head -c 1 > /dev/null; kill $!; sleep 0.3; wc -c; } < t; wait $!");
    ck_assert_str_eq(outcome.err, "hiods-sim: interrupted\n");
    ck_assert_int_lt(strtol(outcome.out, NULL, 10), 16 * 65536 / 2);
}

static const char *const endings[][2] = {{"TERM", ""}, {"KILL", "1 file ends early"}};

TEST_EACH(a_stopped_or_killed_recorder_leaves_a_trace_and_no_socket, COUNT_OF(endings))
{
    output_of(SETUP
              "hiods-sim record image -o t --socket 'a b' 2> log & " AWAIT("grep -q Recording log")
                  QEMU_IO
              "-c 'write -P 1 0 8k' \"$(grep -o 'nbd+[^ ]*' log)\"; kill -%s $!; wait; " AWAIT(
                  "[ ! -e a\\ b ]"),
              endings[_i][0]);
    assert_exactly(number_in(assert_trace_matches_image(), "blocks_written"), 2);
    const char *warnings = shell("hiods-sim c t").err;
    assert_contains(warnings, endings[_i][1]);
    ck_assert_int_eq(!*warnings, !*endings[_i][1]);
}

static const char *const mounted_work[] = {"true", "kill -KILL $PPID"};

TEST_NEEDING(a_mounted_file_system_is_recorded_and_nothing_is_left_behind, COUNT_OF(mounted_work),
             NEEDS_LOOP_DEVICES | NEEDS_FUSE)
{
    output_of(
        SETUP
        "mkfs.ext4 -q -b 4096 image; cp --sparse=always image u; mv u image; mkdir 'm n' tmp; "
        "TMPDIR=tmp hiods-sim record image -o t --warm-up --mount 'm n' --mount-options discard "
        "--run '"
        "cp -r $ROOT/docs m*/; cp -r $ROOT/docs \"m n/copy\"; sync -f m*; rm m*/docs/traces.md; "
        "%s' || [ $? = 137 ]; " AWAIT("rmdir tmp") "e2fsck -fn image",
        mounted_work[_i]);
    ck_assert_str_eq(output_of("(cat /proc/mounts; losetup -a) | grep $PWD || true"), "");
    ck_assert_double_gt(number_in(assert_trace_matches_image(), "duplicate_blocks_inline"), 20);
}

static const char *const refusals[][2] = {
    {"hiods-sim record image -o image --run true", "would replace an input"},
    {"hiods-sim record image -o t", "--run, --socket or --mount"},
    {"hiods-sim record image -o t --socket c", "c exists already"},
    {"hiods-sim record absent -o t --run true", "absent: No such file"},
    {"hiods-sim record image -o u --run 'hiods-sim record image -o t --run true'",
     "another program has locked it"},
    {"hiods-sim record image -o u --run 'exit 7'", "exited with status 7"},
    {"PATH=$(dirname $(which hiods-sim)) hiods-sim record image -o t --run true",
     "apt-get install nbdkit"},
};

TEST_EACH(a_failure_says_why_and_spares_the_old_trace, COUNT_OF(refusals))
{
    struct outcome outcome = shell(SETUP "echo old > t; %s", refusals[_i][0]);
    assert_contains(outcome.err, refusals[_i][1]);
    ck_assert_int_ne(outcome.status, 0);
    ck_assert_str_eq(output_of("cat t"), "old\n");
}
