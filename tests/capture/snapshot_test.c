/* `record --snapshot` serves a disk as `record` does, and leaves it as it was. */
#include "tests/support/test.h"

/* The disk has a file system, and a block of zeros that is no hole. */
#define DISK                                                                                       \
    "PATH=$PATH:/sbin:/usr/sbin; mkdir d tmp; truncate -s 16M raw; mkfs.ext4 -q -b 4096 raw; "     \
    "dd if=/dev/zero of=raw bs=4k seek=4000 count=1 conv=notrunc 2> log; export TMPDIR=$PWD/tmp; "
#define WORK                                                                                       \
    " --run 'qemu-io -f raw -c \"write -P 7 0 1M\" -c \"write -P 8 1025k 1k\" -c \"write -z 64k "  \
    "64k\" "                                                                                       \
    "-c \"discard 128k 64k\" -c flush -c \"read -P 7 0 64k\" -c \"read -P 0 64k 64k\" "            \
    "-c \"read -P 8 1025k 1k\" \"$uri\"'"
#define STATE "$(cksum d/*; stat -c %%y d/*)"

static const char *const images[] = {
    "cp raw d/image",
    "qemu-img convert -O qcow2 raw d/image",
    "cp raw d/base; qemu-img create -q -f qcow2 -b base -F raw d/image",
    "qemu-img convert -O vmdk -o subformat=monolithicFlat raw d/image",
    "qemu-img convert -O vhdx raw d/image",
};

TEST_EACH(the_client_sees_its_writes_and_the_image_never_does, COUNT_OF(images))
{
    struct outcome outcome =
        shell("set -e; " DISK "%s; before=" STATE "; hiods-sim record d/image -o t "
              "--snapshot" WORK "; test \"$before\" = \"" STATE "\"; rmdir tmp",
              images[_i]);
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_contains(outcome.err, "d/image is only read");
    const json_t *stats = json_object_get(json_of("hiods-sim trace stats t --json"), "stats");
    assert_exactly(number_in(stats, "blocks_written"), 256 + 1 + 16);
}

TEST(the_trace_holds_the_same_data_as_one_without_it)
{
    struct outcome outcome =
        shell(DISK "hiods-sim record raw -o a --warm-up --snapshot" WORK " 2> log; "
                   "hiods-sim record raw -o b --warm-up" WORK);
    assert_contains(outcome.err, "Writes go through to raw, and change it");
    assert_contains(output_of("hiods-sim record --help"), "every write goes through to IMAGE");
    output_of(
        "qemu-io -f raw -c 'read -P 7 0 64k' raw; echo {} > c; for trace in a b; do hiods-sim c "
        "$trace --json | jq .logical_blocks,.physical_blocks,.blocks_trimmed > $trace.counts; "
        "done; diff a.counts b.counts >&2");
}

TEST(a_raw_image_keeps_its_odd_size)
{
    ck_assert_str_eq(output_of("truncate -s 100000 f; hiods-sim record f -o t --snapshot --run "
                               "'nbdinfo --size \"$uri\"'"),
                     "100000\n");
}

TEST_NEEDING(a_read_only_device_can_be_mounted_and_written, 1, NEEDS_LOOP_DEVICES | NEEDS_FUSE)
{
    output_of(
        DISK
        "mv raw d; before=" STATE "; loop=$(losetup -rf --show d/raw); trap 'losetup -d $loop' "
        "EXIT; mkdir m; hiods-sim record $loop -o t --snapshot --mount m --run 'seq 99999 > m/f'; "
        "test \"$before\" = \"" STATE "\"");
    const json_t *stats = json_object_get(json_of("hiods-sim trace stats t --json"), "stats");
    ck_assert_double_gt(number_in(stats, "blocks_written"), 588888.0 / 4096);
}

/* The folder is a mount point already, and must be so afterwards. */
TEST_NEEDING(a_partition_is_mounted_by_the_flag_that_the_refusal_gives, 1,
             NEEDS_LOOP_DEVICES | NEEDS_FUSE)
{
    output_of(
        DISK
        "truncate -s 20M d/image; echo ,16M | sfdisk -q d/image; dd if=raw of=d/image bs=1M seek=1 "
        "conv=notrunc 2> log; before=" STATE
        "; mkdir m; mount -t tmpfs none m; trap 'umount m' EXIT; "
        "touch m/mine; try='hiods-sim record d/image -o t --snapshot --mount m'; "
        "! $try --run true 2> log; $try $(grep -o -e '--mount-options .*' log) --run 'test -d "
        "m/lost+found'; "
        "test -e m/mine; rmdir tmp; test \"$before\" = \"" STATE "\"");
}

/* The stand-in for qemu-nbd never answers, and misses its first signal, like a real one that is
 * still starting. */
TEST(an_interruption_at_the_start_leaves_no_qemu_nbd)
{
    write_file("qemu-nbd", "#!/bin/sh\ntrap 'trap - TERM' TERM; echo $$ > started; for _ in $(seq "
                           "600); do sleep 0.1; done\n");
    output_of("chmod +x qemu-nbd; truncate -s 1M image; PATH=$PWD:$PATH hiods-sim record image "
              "--snapshot -o t --socket s & " AWAIT("[ -s started ]") "kill $!; wait; " AWAIT(
                  "! grep -qs '^State:.[^Z]' /proc/$(cat started)/status"));
}
