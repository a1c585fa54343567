/* No command writes to a disk that something else uses, and none lets QEMU in while it writes. The
 * virtual machines here stay paused and have no network, and the loop devices are the tests' own.
 */
#include "tests/support/test.h"

#define PREPARE                                                                                    \
    "PATH=$PATH:/sbin:/usr/sbin; truncate -s 256M disk; seq 99999 | dd of=disk conv=notrunc 2> "   \
    "log; "                                                                                        \
    "echo '{\"workload\": {\"phases\": [{\"write\": \"1MiB\"}]}}' > c.json; "                      \
    "echo 'qemu-system-x86_64 -S -nodefaults -nic none -display none -m 16 -daemonize "            \
    "-pidfile $PWD/pid -drive if=virtio,$1 || exit' > start-vm; "                                  \
    "stop() { [ ! -s pid ] || kill $(cat pid); umount mnt 2> /dev/null; "                          \
    "[ -z \"$loops\" ] || losetup -d $loops; true; }; trap stop EXIT; "
#define VM(drive) "sh start-vm " drive "; "
#define RAW_VM VM("format=raw,file=disk")
#define LOOP(arguments) "loop=$(losetup --find --show " arguments "); loops=\"$loops $loop\"; "
#define STATE "stat -c '%%s %%y' disk; head -c 1M disk | cksum"

#define CONSENT " --device $target --destroy $target --destroy-signature"

/* The last two also take a container. */
static const char *const commands[] = {
    "validate c.json --size 16MiB" CONSENT,      "calibrate" CONSENT,
    "volume create v --size 1MiB" CONSENT,       "record $target -o t --run true",
    "record $target -o t --run true --snapshot",
};

static void assert_refused(const char *set_up, const char *command, const char *reason)
{
    struct outcome outcome =
        shell(PREPARE "target=disk; %s before=$(" STATE "); hiods-sim %s; echo $?; "
                      "[ \"$before\" = \"$(" STATE ")\" ]",
              set_up, command);
    assert_contains(outcome.err, reason);
    ck_assert_str_eq(outcome.out, "2\n");
    ck_assert_int_eq(outcome.status, 0);
}

TEST_EACH(each_command_refuses_a_raw_image_that_qemu_runs_on, COUNT_OF(commands))
{
    assert_refused(RAW_VM, commands[_i], "as QEMU does");
}

TEST_NEEDING(each_command_refuses_an_image_that_is_mounted, COUNT_OF(commands), NEEDS_LOOP_DEVICES)
{
    assert_refused("mkfs.ext4 -qF -E lazy_itable_init=0 disk; mkdir mnt; " LOOP(
                       "disk") "mount -o ro $loop mnt;",
                   commands[_i], "it backs the loop device /dev/loop");
}

#define RECORD_TOP "record top -o t --run true"
#define ON_DISK "qemu-img create -q -f qcow2 -b disk -F raw top; "
#define FLAT_EXTENT                                                                                \
    "qemu-img create -q -f vmdk -o subformat=monolithicFlat top 256M; ln -f disk top-flat; "

static const struct refusal {
    const char *set_up, *command, *reason;
} of_locks[] = {
    {ON_DISK VM("file=top"), "record disk -o t --run true", "as QEMU does"},
    {ON_DISK VM("file=top"), RECORD_TOP, "as QEMU does"},
    {ON_DISK VM("file=top"), RECORD_TOP " --snapshot", "as QEMU does"},
    {ON_DISK RAW_VM, RECORD_TOP, "disk, which is part of top"},
    {VM("format=raw,file=disk,readonly=on"), "record disk -o t --run true", "as QEMU does"},
    {"hiods-sim volume create v --size 1MiB" CONSENT " > log; " RAW_VM, "volume check v",
     "as QEMU does"},
    {RAW_VM, "calibrate --device disk", "as QEMU does"},
    {RAW_VM, "trace scan c.json -o disk", "would replace a file that is in use"},
    {"mkfs.ext4 -qF disk; seq 9999 > t;", "record t -o disk --run true",
     "would replace a disk image"},
    {"qemu-img create -q -f qcow2 disk 1M;", "advise c.json --save disk",
     "would replace a disk image"},
    {"qemu-img create -q -f qcow2 disk 1M;", "calibrate --device disk --destroy disk",
     "signature (qcow2)"},
};

TEST_EACH(a_disk_is_spared_however_it_is_reached, COUNT_OF(of_locks))
{
    assert_refused(of_locks[_i].set_up, of_locks[_i].command, of_locks[_i].reason);
}

#define PARTITIONED "echo , | sfdisk -q disk; " LOOP("disk") "partx -a $loop; "

static const struct refusal of_loops[] = {
    {"ln disk gone; " LOOP("gone") "rm gone;", "record disk -o t --run true",
     "backs the loop device"},
    {LOOP("-r disk"), "record disk -o t --run true", "backs the loop device"},
    {FLAT_EXTENT LOOP("disk"), RECORD_TOP, "which is part of top"},
    {ON_DISK LOOP("disk"), RECORD_TOP, "which is part of top"},
    {LOOP("disk") RAW_VM, "record $loop -o t --run true",
     "/disk, and another program has locked it"},
    {LOOP("disk") LOOP("disk"), "record $loop -o t --run true",
     "/disk, and it backs the loop device"},
    {LOOP("disk") VM("format=raw,file=$loop"), "record $loop -o t --run true", "as QEMU does"},
    {PARTITIONED VM("format=raw,file=$loop"), "record ${loop}p1 -o t --run true",
     "it overlaps /dev/loop"},
    {PARTITIONED VM("format=raw,file=${loop}p1"), "record $loop -o t --run true",
     "p1, and another program"},
};

TEST_NEEDING(a_disk_is_spared_under_its_other_names, COUNT_OF(of_loops), NEEDS_LOOP_DEVICES)
{
    assert_refused(of_loops[_i].set_up, of_loops[_i].command, of_loops[_i].reason);
}

#define TRY_VM "'sh start-vm format=raw,file=disk 2> refusal; true'"
#define WHILE_WRITING "SYNCED_FILE=disk AT_FIRST_SYNC=" TRY_VM " " WITH_SHIM("at_first_sync")

static const char *const holders[] = {
    WHILE_WRITING "hiods-sim validate c.json --size 16MiB" CONSENT,
    "rm disk; " WHILE_WRITING "hiods-sim validate c.json --size 16MiB --device disk",
    WHILE_WRITING "hiods-sim calibrate --size 256MiB" CONSENT,
    WHILE_WRITING "hiods-sim volume create v --size 1MiB" CONSENT,
    "hiods-sim volume create v --size 1MiB" CONSENT "; hiods-sim volume serve v --run " TRY_VM,
    "hiods-sim record disk -o t --run " TRY_VM,
    "hiods-sim record disk -o t --snapshot --run " TRY_VM,
    "qemu-img create -q -f qcow2 disk 1M; hiods-sim record disk -o t --run " TRY_VM,
    WITH_SHIM("nfs_flock") "hiods-sim record disk -o t --run " TRY_VM,
};

TEST_EACH(qemu_is_refused_while_a_command_holds_the_image, COUNT_OF(holders))
{
    output_of(PREPARE "target=disk; set +e; %s", holders[_i]);
    assert_contains(output_of("cat refusal"), "lock");
    assert_contains(output_of("cat refusal"), "Failed to");
    output_of(PREPARE "set +e; " RAW_VM "test -s pid");
}

static const char *const device_holders[] = {
    "hiods-sim record $loop -o t --run " TRY_VM,
    "hiods-sim record ${loop}p1 -o t --snapshot --run " TRY_VM,
    "hiods-sim record ${loop}p1 -o t --run \"sh start-vm format=raw,file=$loop 2> refusal; true\"",
    "target=$loop; hiods-sim volume create v --size 1MiB" CONSENT
    "; hiods-sim volume serve v --run " TRY_VM,
};

TEST_NEEDING(qemu_is_refused_under_the_other_names_of_a_held_device, COUNT_OF(device_holders),
             NEEDS_LOOP_DEVICES)
{
    output_of(PREPARE "set +e; " PARTITIONED "%s", device_holders[_i]);
    assert_contains(output_of("cat refusal"), "Failed to get");
}

TEST_NEEDING(two_partitions_of_one_disk_can_be_held_at_once, 1, NEEDS_LOOP_DEVICES)
{
    output_of(PREPARE "set +e; printf ',8M\\n,' | sfdisk -q disk; " LOOP(
        "disk") "partx -a $loop; hiods-sim record "
                "${loop}p1 -o t --run \"hiods-sim record ${loop}p2 -o u --run true\"");
}

TEST(other_programs_see_the_flock_of_a_recording)
{
    output_of(PREPARE "set +e; hiods-sim record disk -o t --run '! flock -n -s disk true'");
}

static const char *const modes[] = {"", "--snapshot"};

TEST_EACH(a_qcow2_is_recorded_where_flock_locks_every_byte, COUNT_OF(modes))
{
    output_of("qemu-img create -q -f qcow2 f 1M; " WITH_SHIM(
                  "nfs_flock") "hiods-sim record f -o t %s "
                               "--run 'qemu-io -f raw -c \"write 0 8k\" \"$uri\"'",
              modes[_i]);
    ck_assert_str_eq(output_of("hiods-sim trace stats t --json | jq .stats.blocks_written"), "2\n");
}

TEST(a_snapshot_shares_its_image_with_other_readers)
{
    output_of(PREPARE "set +e; " ON_DISK VM(
        "file=top") "hiods-sim record disk -o t --snapshot --run "
                    "'hiods-sim record disk -o u --snapshot --run true'");
}

static const char *const scans[][2] = {
    {RAW_VM "hiods-sim trace scan disk -o t", "disk (another program has locked it"},
    {"mkdir d; mv disk d; " VM("format=raw,file=d/disk") "hiods-sim advise d",
     "d/disk (another program"},
    {"qemu-img convert -O qcow2 disk top; " VM("file=top") "hiods-sim trace scan top -o t",
     "top (another"},
    {"qemu-img convert -O qcow2 disk top; hiods-sim record top --raw -o u --run 'hiods-sim trace "
     "scan top -o t'",
     "top (another"},
};

static void assert_scan_warns(const char *command, const char *warning)
{
    struct outcome outcome = shell(PREPARE "%s", command);
    ck_assert_int_eq(outcome.status, 0);
    assert_contains(outcome.err, "1 disk is in use");
    assert_contains(outcome.err, warning);
    ck_assert(!strstr(outcome.err, "plain bytes"));
    assert_contains(outcome.out, "576 KiB");
}

TEST_EACH(a_scan_of_an_image_in_use_goes_on_with_a_warning, COUNT_OF(scans))
{
    assert_scan_warns(scans[_i][0], scans[_i][1]);
}

TEST_NEEDING(a_scan_warns_of_a_loop_device_unless_that_only_reads, 1, NEEDS_LOOP_DEVICES)
{
    assert_scan_warns(LOOP("disk") "hiods-sim trace scan disk -o t", "it backs the loop device");
    ck_assert_str_eq(
        shell(PREPARE "cp disk copy; " LOOP("-r copy") "hiods-sim trace scan copy -o t").err, "");
}

TEST_NEEDING(a_scan_warns_of_a_mounted_device, 1, NEEDS_LOOP_DEVICES)
{
    assert_contains(shell(PREPARE "truncate -s 8M disk; mkfs.ext4 -qF disk; mkdir mnt; " LOOP(
                              "disk") "mount $loop mnt; hiods-sim trace scan $loop -o t")
                        .err,
                    "(it is mounted");
}

TEST(a_clone_is_recorded_while_another_runs_on_the_same_base)
{
    output_of(PREPARE
              "set +e; " ON_DISK VM("file=top") "qemu-img create -q -f qcow2 -b disk -F raw mine; "
                                                "hiods-sim record mine -o t --run true");
}

/* The list of swap areas is a mock, in a mount namespace of the test's own. */
TEST_NEEDING(a_swap_file_is_refused, 1, NEEDS_LOOP_DEVICES)
{
    assert_refused(
        "printf 'Filename Type\\n%s file\\n' $PWD/disk > swaps; hiods-sim() { unshare -m sh -c "
        "'mount --bind swaps /proc/swaps && hiods-sim \"$@\"' sh \"$@\"; };",
        "record disk -o t --run true", "it is a swap area");
}
