/* `volume`, with real clients through nbdkit. */
#include "tests/support/test.h"

#define CREATE "hiods-sim volume create v --size 64MiB > /dev/null; "
#define SERVE "hiods-sim volume serve v "
#define QEMU_IO(commands) "--run 'qemu-io -f raw " commands " \"$uri\"'"
#define UNTIL_STATS(pattern)                                                                       \
    "timeout 60 sh -c \"until hiods-sim volume stats v --json | grep -q " pattern                  \
    "; do sleep 0.05; done\""
#define CATCH_UP UNTIL_STATS("pending_blocks.:.0")

static const char *const schemes[] = {"hiods", "inline", "offline"};

static const char *counts_in(const json_t *object)
{
    return format("%.0f %.0f\n", number_in(object, "logical_blocks"),
                  number_in(object, "physical_blocks"));
}

/* The volume's counts must be those of a copy of it, and those of a simulation of the trace `t`. */
static void assert_counts_agree(const char *scheme)
{
    output_of("rm -f copy; " SERVE "--run 'nbdcopy \"$uri\" copy; " CATCH_UP
              "'; hiods-sim volume check v; echo {} > c");
    const json_t *stats = json_of("hiods-sim volume stats v --json");
    ck_assert_double_lt(number_in(stats, "physical_blocks"), number_in(stats, "logical_blocks"));
    ck_assert_str_eq(counts_in(stats), output_of("$ROOT/scripts/corpus/count_blocks.py copy"));
    ck_assert_str_eq(counts_in(stats),
                     counts_in(json_of("hiods-sim c t --check --json --set scheme=%s", scheme)));
}

static const char *const clients[] = {
    "fio --ioengine=nbd --uri=\"$uri\" --size=4M --offset_increment=4M --numjobs=2 --name=v "
    "--rw=randwrite --bsrange=512-64k --blockalign=512 --iodepth=16 --verify=crc32c "
    "--verify_fatal=1 --serialize_overlap=1 && qemu-io -f raw -c \"write -f -P 7 9000001 99k\" "
    "-c \"read -P 7 9000001 99k\" -c \"read -P 0 9000000 1\" \"$uri\"",
    "nbdcopy source \"$uri\" && qemu-img compare source \"$uri\"",
};

TEST_EACH(a_client_gets_back_what_it_wrote, 3 * COUNT_OF(clients))
{
    output_of(CREATE
              "truncate -s 64M source; for at in 0 3 40; do dd if=$(which hiods-sim) of=source "
              "bs=1M count=2 seek=$at conv=notrunc; done; " SERVE
              "--set scheme=%s --record t --run '%s'",
              schemes[_i % 3], clients[_i / 3]);
    assert_counts_agree(schemes[_i % 3]);
}

static const char *const file_systems[][2] = {{"mkfs.ext4 -q -b 4096", "e2fsck -fn"},
                                              {"mkfs.xfs -q", "xfs_repair -fn"}};

TEST_NEEDING(a_file_system_is_sound_after_use, 3 * COUNT_OF(file_systems),
             NEEDS_LOOP_DEVICES | NEEDS_FUSE | NEEDS_XFS | NEEDS_TIME)
{
    output_of(
        "hiods-sim volume create v --size 320MiB; truncate -s 320M new; %s new; mkdir m; "
        "tar -cf files -C $ROOT docs sim; " SERVE "--run 'nbdcopy new \"$uri\"'; " SERVE
        "--set scheme=%s --record t --warm-up --mount m --run 'for to in a b c; do "
        "mkdir m/$to; tar -xf files -C m/$to; done; sync -f m; rm -r m/b; sync -f m; fstrim m'",
        file_systems[_i / 3][0], schemes[_i % 3]);
    assert_counts_agree(schemes[_i % 3]);
    output_of(SERVE "--mount m --run 'tar -df files -C m/a && tar -df files -C m/c'; " SERVE
                    "--run 'nbdcopy \"$uri\" back'; %s back",
              file_systems[_i / 3][1]);
}

TEST(a_killed_server_loses_nothing_that_was_flushed)
{
    assert_contains(output_of(CREATE "$ROOT/scripts/kill-volume.py v 8 1"), "8 kills lost nothing");
}

TEST_NEEDING(nor_do_two_hundred_kills, 1, NEEDS_MINUTES)
{
    assert_contains(output_of(CREATE "$ROOT/scripts/kill-volume.py v 200 2"), "200 kills lost");
}

TEST(zeros_take_no_space_and_show_as_holes)
{
    output_of(CREATE SERVE QEMU_IO("-c \"write -P 1 0 20k\" -c \"write -P 0 4k 4k\" "
                                   "-c \"write -z 8k 4k\" -c \"discard 16k 4k\""));
    ck_assert_str_eq(output_of(SERVE "--run 'nbdinfo --map \"$uri\"' | awk '{print $1, $4}'"),
                     "0 data\n4096 hole,zero\n12288 data\n16384 hole,zero\n");
}

TEST_EACH(a_full_volume_refuses_more_and_recovers, 3)
{
    output_of("hiods-sim volume create v --size 1MiB --capacity 8KiB");
    struct outcome outcome =
        shell(SERVE "--set scheme=%s " QEMU_IO(
                  "-c \"write -P 1 0 64k\" -c \"write -P 2 64k 4k\" -c \"write -P 3 68k 4k\" "
                  "-c \"write -P 4 64k 4k\" -c \"read -P 1 0 64k\" -c \"discard 0 64k\" "
                  "-c \"write -P 3 72k 4k\" -c \"read -P 0 68k 4k\"") " | grep failed",
              schemes[_i]);
    ck_assert_str_eq(outcome.out, "write failed: No space left on device\n");
    assert_contains(output_of("hiods-sim volume check v"), "2 addresses lead to 2 blocks");
}

#define FILLED CREATE SERVE "--set scheme=inline " QEMU_IO("-c \"write -P 1 0 8k\"") "; "
#define SPOIL(file, offset) "printf x | dd of=v/" file " bs=1 seek=" offset " conv=notrunc; "

/* A new write of the same bytes must not share the rotten block. */
TEST(a_block_that_has_rotted_reads_as_an_error)
{
    output_of(FILLED SPOIL("data", "5000"));
    assert_contains(shell(SERVE QEMU_IO("-c \"read 4k 4k\"")).out, "Input/output error");
    output_of(SERVE
              "--set scheme=inline " QEMU_IO("-c \"write -P 1 1M 4k\" -c \"read -P 1 1M 4k\""));
}

static const char *const refusals[][2] = {
    {SERVE "--run '" SERVE "--run true'", "in use by another"},
    {SERVE "--run 'hiods-sim volume repair v'", "in use by another"},
    {SERVE "--read-only --run '" SERVE "--run true'", "in use by another"},
    {SERVE "--run '" SERVE "--read-only --run true'", "in use by another"},
    {SERVE "--read-only --store --run true", "--store"},
    {"hiods-sim volume resize v", "--size or --capacity"},
    {"hiods-sim volume resize v --size 1MiB", "its size is 67108864 bytes, and can only grow"},
    {SERVE "--run 'hiods-sim volume resize v --capacity 1MiB'", "can only grow"},
    {"hiods-sim volume create v --size 1MiB", "exists"},
    {"hiods-sim volume create w", "--size"},
    {SERVE "--run true --set scheme=zfs", "hiods, inline or offline"},
    {SERVE "--run true --set device.model=nvme", "has no use for this key"},
    {"mkdir w; hiods-sim volume stats w", "it is no volume"},
    {"seq 99999 > d; hiods-sim volume create w --size 1MiB --device d", "--destroy"},
};

TEST_EACH(a_refusal_says_why_and_spares_the_volume, COUNT_OF(refusals))
{
    output_of(FILLED);
    struct outcome outcome = shell("%s", refusals[_i][0]);
    assert_contains(outcome.err, refusals[_i][1]);
    ck_assert_int_ne(outcome.status, 0);
    assert_contains(output_of("hiods-sim volume check v"), "2 addresses lead to 1 ");
}

TEST(the_socket_is_private)
{
    assert_contains(output_of(CREATE "umask 0; " SERVE "--socket s --run 'stat -Lc %%a s'"),
                    "600\n");
}

TEST_NEEDING(the_data_may_be_on_a_device, 1, NEEDS_LOOP_DEVICES)
{
    assert_contains(
        output_of("truncate -s 8M disk; loop=$(losetup --find --show disk); "
                  "trap 'losetup -d $loop' EXIT; "
                  "hiods-sim volume create v --size 1GiB --device $loop --destroy $loop; " SERVE
                  "--set scheme=inline " QEMU_IO(
                      "-c \"write -P 1 0 32M\"") "; "
                                                 "hiods-sim volume check v; [ ! -e v/data ]"),
        "8,192 addresses lead to 1 ");
}

TEST(a_served_period_is_stored_and_plotted)
{
    output_of(CREATE SERVE "--set scheme=inline --store " QEMU_IO(
        "-c \"write -P 1 0 64k\" -c \"read 0 8k\"") "; hiods-sim plot; hiods-sim report");
    ck_assert_str_eq(stored("SELECT format('%%d %%d %%d %%d', blocks_written, blocks_read, "
                            "duplicate_blocks_inline, physical_blocks) FROM runs"),
                     "16 2 15 1");
    assert_contains(output_of("hiods-sim show"), "from the clients of a real volume");
}

TEST(block_sizes_and_fast_zero_are_advertised)
{
    ck_assert_str_eq(
        output_of(
            CREATE SERVE
            "--run 'nbdinfo --json \"$uri\"' | jq -c '.exports[0] | "
            "[.block_size_minimum, .block_size_preferred, .block_size_maximum, .can_fast_zero]'"),
        "[1,4096,33554432,true]\n");
}

/* The capacity follows a size that it equalled. */
TEST_EACH(a_volume_grows_whether_or_not_it_is_served, 2)
{
    const char *resize = "hiods-sim volume resize v --size 1GiB";
    output_of(
        FILLED "%s",
        _i ? format(SERVE "--run '%s && qemu-io -f raw -c \"write 1000M 4k\" \"$uri\"'", resize)
           : resize);
    output_of(SERVE QEMU_IO("-c \"write -P 5 100M 4k\" -c \"read -P 1 0 8k\""));
    ck_assert_str_eq(
        output_of("hiods-sim volume check v > log; jq .blocks v/volume.json; "
                  "hiods-sim volume stats v --json | jq '.size_blocks, .capacity_blocks'"),
        "262144\n262144\n262144\n");
}

/* At 256 KiB a second, the 2 MiB would take 8 s. */
TEST(a_served_volume_is_checked_at_a_limited_rate_and_can_be_resized_meanwhile)
{
    assert_contains(
        output_of(CREATE "head -c 2M /dev/urandom > noise; " SERVE "--run 'nbdcopy noise \"$uri\"; "
                         "timeout 1 hiods-sim volume check v --rate 256KiB/s & sleep 0.2; "
                         "hiods-sim volume resize v --size 1GiB > log; wait $!; echo $?; hiods-sim "
                         "volume check v'"),
        "124\nThe volume is sound: 512 addresses");
}

TEST(a_volume_warns_as_it_fills)
{
    struct outcome outcome =
        shell("hiods-sim volume create v --size 1GiB --capacity 400KiB; "
              "for blocks in 79 81; do head -c $((blocks * 4096)) /dev/urandom > noise; "
              "echo $blocks >&2; " SERVE "--run 'nbdcopy noise \"$uri\"'; done");
    assert_contains(outcome.err, "79\n81\nhiods-sim: warning: v is 81% full");
}

/* The cache, 64 MiB, and for each of 2 connections 16 times the largest request. */
TEST_NEEDING(the_server_keeps_its_promise_on_memory, 1, NEEDS_TIME)
{
    const char *peak_kib = output_of(
        "hiods-sim volume create v --size 1GiB > log; " SERVE "--set metadata.cache=4MiB --run '"
        "fio --name=a --ioengine=nbd --uri=\"$uri\" --rw=rw --bs=2m --iodepth=32 --numjobs=2 "
        "--size=512m "
        "--refill_buffers > log; awk \"/VmHWM/ { print \\$2 }\" "
        "/proc/$(hiods-sim volume stats v --json | jq .server_process)/status'");
    ck_assert_double_lt(strtod(peak_kib, NULL) / 1024, 4 + 64 + 2 * 16 * 2);
}

/* The reads come too often for the volume to count as idle. */
TEST_NEEDING(space_comes_back_under_a_steady_load, 1, NEEDS_TIME)
{
    write_file("client", "import os, time\n"
                         "h.pwrite(os.urandom(16 << 20), 0)\n"
                         "h.trim(16 << 20, 0)\n"
                         "h.flush()\n"
                         "for _ in range(600):\n"
                         "    h.pread(4096, 0)\n"
                         "    time.sleep(0.05)\n"
                         "    if os.stat('v/data').st_blocks < 100:\n"
                         "        break\n"
                         "print(os.stat('v/data').st_blocks < 100)\n");
    ck_assert_str_eq(
        output_of(CREATE SERVE "--run '/usr/bin/python3 -m nbd -u \"$uri\" -c - < client'"),
        "True\n");
}

TEST(a_recorded_volume_keeps_its_size_until_it_is_served_again)
{
    ck_assert_str_eq(output_of(CREATE SERVE "--record t --run 'hiods-sim volume resize v --size "
                                            "1GiB > log; nbdinfo --size \"$uri\"'"),
                     "67108864\n");
}
