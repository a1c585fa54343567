/* Faults of a volume's real files and host, as an operator meets them. */
#include "tests/volume/steps.h"

static double in_stats(const char *key)
{
    return number_in(json_of("hiods-sim volume stats v --json"), key);
}

static const char *const mendable[][2] = {
    {": > v/metadata", "metadata is empty or missing"},
    {"rm v/metadata.mirror v/log v/index v/status", "metadata.mirror is empty or missing"},
    {": > v/log", "log is empty or missing"},
    {"printf x | dd of=v/metadata bs=1 seek=9 conv=notrunc", "metadata: the superblock at byte 0"},
    {"truncate -s 20K v/metadata", "metadata is cut short"},
    {"spoil zero metadata 16", "metadata: the page at byte 8192 (the root of the tables)"},
    {"spoil zero metadata 24", "the page at byte 12288 (the block table)"},
    {"spoil urandom metadata.mirror 32",
     "mirror: the page at byte 16384 (the block table's summary)"},
    {"spoil urandom log 0", "log: the superblock at byte 0 is damaged"},
    {"spoil urandom data 0", "the label in its first block is damaged"},
    {"spoil urandom volume.json 0", "volume.json is damaged"},
    {"sed -i 's/\"version\": 2/\"version\": 3/' v/volume.json", "volume.json is damaged"},
    {"spoil urandom index 8", "index: the page at byte 4096"},
};

TEST_EACH(damage_with_a_good_copy_is_found_served_and_repaired, COUNT_OF(mendable))
{
    const char *files = steps("fill; %s; cp -r v damaged; fingerprint", mendable[_i][0]);
    struct outcome outcome = try_steps("volume check v");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, mendable[_i][1]);
    assert_contains(outcome.err, "No data is lost");
    ck_assert_str_eq(steps("compare --read-only; fingerprint"), files);

    steps("noise 1M > part; dd if=part of=want conv=notrunc; serve --run 'nbdcopy part \"$uri\"'; "
          "compare");
    assert_contains(steps("volume repair damaged"), "Nothing was lost");
    assert_contains(steps("volume check damaged"), "sound: 1,024 addresses");
    assert_contains(steps("volume repair damaged"), "needs no repair");
}

/* The log's records begin after two superblocks. */
TEST(a_bad_byte_in_the_middle_of_the_log_loses_nothing)
{
    const char *files = steps("volume create v --size 4MiB > log; noise 1M > want; "
                              "serve --run \"$(io 'write -f -s want 0 1M' 'write -f 2M 8k' 'write "
                              "-f 3M 8k'); $(kill_server)\" > log || true; "
                              "printf X | dd of=v/log bs=1 seek=8300 conv=notrunc; fingerprint");
    assert_contains(try_steps("volume check v").err, "log: the record at byte 8192 is damaged");
    ck_assert_str_eq(steps("fingerprint"), files);
    steps("compare; volume check v");
    assert_exactly(in_stats("errors"), 1);
}

TEST(an_older_log_is_refused_before_any_write_and_then_repaired)
{
    const char *files = steps("fill; cp v/log old; rewrite 4M; cp old v/log; fingerprint");
    struct outcome outcome = try_steps("serve --run true");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "log is an older copy than the volume's other files");
    ck_assert_str_eq(steps("fingerprint"), files);
    steps("compare --read-only; volume repair v; compare");
}

TEST_EACH(check_names_every_address_of_a_rotted_block, 2)
{
    struct outcome outcome = try_steps(
        "rot_shared_block; %s", _i ? "serve --run 'hiods-sim volume check v'" : "volume check v");
    assert_contains(outcome.err, "bytes 8192 to 16383 cannot be read");
    assert_contains(outcome.err, "bytes 1048576 to 1052671 cannot be read");
    assert_contains(outcome.err, "with 2 faults. 12 KiB of its data cannot be read");
}

TEST(an_error_is_logged_with_its_offset_and_counted_across_a_kill)
{
    struct outcome outcome = try_steps("rot_shared_block; serve --run \"$(io 'read 1M 4k'); "
                                       "hiods-sim volume stats v; $(kill_server)\"");
    assert_contains(outcome.err, "error: v: bytes 1048576 to 1052671 cannot be read");
    assert_contains(outcome.out, "The latest: bytes 1048576 to");
    steps("serve --run true; rm v/status");
    assert_exactly(in_stats("errors"), 1);
}

TEST(a_repair_lists_what_is_lost_which_reads_as_an_error_until_it_is_replaced)
{
    struct outcome outcome = try_steps("rot_shared_block; volume repair v");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.out, "bytes 8192 to 16383 are lost");
    assert_contains(outcome.err, "12 KiB could not be brought back");
    assert_contains(steps("volume check v"), "An earlier repair could not bring back 12 KiB");
    ck_assert_int_ne(try_steps("serve --run 'nbdcopy \"$uri\" copy'").status, 0);
    steps("serve --run \"$(io 'write -P 3 8k 8k' 'discard 1M 4k' 'read -P 2 2M 4k')\"; "
          "serve --run 'nbdcopy \"$uri\" copy'");
    assert_exactly(in_stats("lost_blocks"), 0);
}

TEST_NEEDING(an_older_folder_cannot_harm_its_device, 1, NEEDS_LOOP_DEVICES)
{
    struct outcome outcome = try_steps(
        "fill_device; cp -r v old; rewrite 4M; cksum < $loop > before; set +e; "
        "volume serve old --run true; volume serve old --read-only --run true; volume repair old; "
        "cksum < $loop | cmp - before && compare && echo spared; "
        "volume repair old --roll-back; volume check old; serve --run true");
    assert_contains(outcome.err, "old: it is damaged: its device has been written since");
    assert_contains(outcome.err, "add --roll-back");
    assert_contains(outcome.out, "spared\nbytes 0 to ");
    assert_contains(outcome.out, "bytes 0 to 1073741823 may have older data");
    assert_contains(outcome.out, "The volume is sound");
    assert_contains(outcome.err, "v: it is damaged");
}

TEST_NEEDING(a_device_outlives_its_label_and_description_but_not_a_new_use, 2, NEEDS_LOOP_DEVICES)
{
    struct outcome outcome = try_steps(
        "fill_device; rm v/volume.json; dd if=/dev/zero of=$loop count=1; compare && echo served; "
        "%s; cksum < $loop > before; set +e; serve --run true; volume repair v; "
        "cksum < $loop | cmp - before && echo spared",
        _i ? "mkswap $loop > log" : "noise 8M > $loop");
    ck_assert_str_eq(outcome.out, "served\nspared\n");
    assert_contains(outcome.err, _i ? "(swap). Nothing was written" : "another disk's");
}

/* The 14th of a loop device's counts is of discarded sectors. Write Zeroes is not among them. */
TEST_NEEDING(a_device_gets_discards_and_limits_the_capacity, 1, NEEDS_LOOP_DEVICES)
{
    struct outcome outcome = try_steps(
        "fill_device; before=$(loop_count 14); serve --run \"$(io 'discard 0 4M'); "
        "until hiods-sim volume stats v --json | grep -q freed_blocks.:.0; do sleep 0.1; done\" > "
        "log; "
        "echo $(($(loop_count 14) - before)); volume resize v --capacity 48MiB || true; "
        "truncate -s 80M disk; losetup --set-capacity $loop; volume resize v --capacity 48MiB");
    assert_contains(outcome.out, "8192\nIt is now a volume of 1 GiB, which can store 48 MiB");
    assert_contains(outcome.err, "its device has room for a capacity of 29356032 bytes");
}

TEST_NEEDING(on_a_full_or_read_only_host_reads_and_trims_work, 2,
             NEEDS_LOOP_DEVICES | NEEDS_XFS | NEEDS_TIME)
{
    struct outcome outcome =
        try_steps("set -e; create_on_host %s; rewrite 32M; noise 16M > more; fill_host; "
                  "serve --run \"$(io 'write -s more 64M 16M' 'discard 4M 1000M' flush); true\"; "
                  "truncate -s 4M want; fill_host; compare; "
                  "mount -o remount,ro host; compare --read-only; volume check v",
                  _i ? "300M 1GiB mkfs.xfs" : "48M 1GiB mkfs.ext4 -m 0 -b 4096");
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_contains(outcome.err, "the file system that holds v has only");
    assert_contains(outcome.out, "write failed: No space left on device");
    assert_contains(outcome.out, "sound: 1,024 addresses");
}

TEST_NEEDING(a_file_system_that_has_filled_its_volume_is_saved_by_a_resize, 1,
             NEEDS_LOOP_DEVICES | NEEDS_FUSE | NEEDS_TIME)
{
    const char *told =
        steps("volume create v --size 256MiB --capacity 24MiB; make_file_system 256M; noise 8M > "
              "keep; noise 32M > big; "
              "serve --mount m --run 'cp keep m; sync -f m; cat big > m/big; sync m/big; rm m/big; "
              "sync -f m' || echo failed; "
              "serve --mount m --run true 2>&1 || true; volume resize v --capacity 32MiB; "
              "serve --mount m --run 'cmp keep m/keep && hiods-sim volume resize v --capacity "
              "128MiB && cp big m'");
    assert_contains(told, "failed");
    assert_contains(told, "v is 100% full");
}

/* Overwriting a block of a plain file and syncing it costs its disk one block. The 7th of a loop
 * device's counts is of written sectors, here from the server's start to its end. */
TEST_NEEDING(a_flushed_write_costs_at_most_four_blocks_while_the_files_grow, 1,
             NEEDS_LOOP_DEVICES | NEEDS_TIME)
{
    const char *sectors = steps(
        "create_on_host 1G 64MiB mkfs.ext4 -b 4096 -E lazy_itable_init=0; sync -f host; "
        "before=$(loop_count 7); "
        "serve --run 'fio --name=a --ioengine=nbd --uri=\"$uri\" --rw=randwrite --bs=4k --size=64M "
        "--io_size=4000k --fsync=1 --refill_buffers' > log; sync -f host; echo $(($(loop_count 7) "
        "- before))");
    ck_assert_double_le(strtod(sectors, NULL) / 8 / 1000, 4);
}

static const char *const stray_files[] = {"metadata", "metadata.mirror", "log", "log log.mirror"};

/* The other copy has been served as often as this one, or once more. */
TEST_EACH(a_file_from_a_copy_that_went_its_own_way_loses_nothing, 2 * COUNT_OF(stray_files) - 1)
{
    steps("fill; cp -r v twin; noise 4M > other; "
          "for _ in $(seq %d); do volume serve twin --run 'nbdcopy other \"$uri\"'; done; rewrite "
          "4M; "
          "for file in %s; do cp twin/$file v; done",
          _i < 4 ? 1 : 2, stray_files[_i % 4]);
    assert_contains(try_steps("serve --run true").err, "is from another copy of this volume");
    assert_contains(try_steps("volume stats v").err, "the volume is damaged");
    steps("compare --read-only; volume repair v; compare");
}

TEST(the_logs_of_another_volume_do_not_pass_for_empty_ones)
{
    steps("fill; volume create w --size 4MiB; serve --run \"$(io 'write -f 0 4k'); "
          "$(kill_server)\" || true; "
          "cp w/log w/log.mirror w/status v");
    assert_contains(try_steps("volume repair v").out, "may have older data");
}

TEST(a_repair_waits_for_a_missing_data_file)
{
    assert_contains(try_steps("fill; mv v/data .; volume repair v").err, "put that back");
    steps("mv data v; volume check v; compare");
}

TEST(a_server_notices_deleted_files_and_still_keeps_others_out)
{
    struct outcome outcome = try_steps("fill; serve --run 'rm v/log v/data; hiods-sim volume serve "
                                       "v --run true; hiods-sim volume check v; true'");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "in use by another server");
    assert_contains(outcome.err, "hiods-sim: data has been deleted or replaced");
    assert_contains(outcome.err, "error: v: log has been deleted or replaced");
    assert_contains(outcome.err,
                    "files of the volume were deleted or replaced while it was served");
}

TEST(a_server_outlives_its_status)
{
    steps("fill; noise 4M > want; serve --run ': > v/status; sleep 0.1; nbdcopy want \"$uri\"'; "
          "compare; volume check v");
}

TEST(a_check_of_a_served_volume_heals_nothing)
{
    steps(
        "fill; spoil zero metadata 24; serve --run '! hiods-sim volume check v'; ! volume check v");
}

TEST_NEEDING(readers_share_a_device, 1, NEEDS_LOOP_DEVICES)
{
    steps("fill_device; serve --read-only --run 'hiods-sim volume check v'");
}

TEST_NEEDING(a_crashed_file_system_can_be_mounted_read_only_as_advised, 1,
             NEEDS_LOOP_DEVICES | NEEDS_FUSE)
{
    steps("volume create v --size 32MiB; make_file_system 32M; serve --mount m --run 'sync -f m; "
          "cp -r v crashed'");
    assert_contains(try_steps("volume serve crashed --read-only --mount m --run true").err,
                    "add --mount-options norecovery");
    steps("volume serve crashed --read-only --mount m --mount-options norecovery --run 'ls "
          "m/lost+found'");
}
