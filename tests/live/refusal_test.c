/* Every refusal leaves its target as it was. The only devices here are loop devices that the test
 * itself makes over its own files. */
#include "tests/support/test.h"

#define PREPARE                                                                                    \
    "PATH=$PATH:/sbin:/usr/sbin; yes | head -c 16M > disk; echo '{\"workload\": {\"phases\": "     \
    "[{\"write\": \"1MiB\"}]}}' > c.json; "

/* The trap detaches the device however the script ends. */
#define LOOP(sector)                                                                               \
    "loop=$(losetup --find --show --sector-size " sector " disk) || exit 9; "                      \
    "trap 'umount mnt 2> /dev/null; losetup -d $loop' EXIT; "

struct refusal {
    const char *set_up, *flags, *reason;
};

static void assert_refused(const struct refusal *refusal, const char *command)
{
    struct outcome outcome =
        shell(PREPARE "%s; sync disk; before=$(cksum < disk); hiods-sim %s %s; "
                      "echo $?; sync disk; [ \"$before\" = \"$(cksum < disk)\" ]",
              refusal->set_up, command, refusal->flags);
    assert_contains(outcome.err, refusal->reason);
    ck_assert_str_eq(outcome.out, "2\n");
    ck_assert_int_eq(outcome.status, 0);
}

static const char *const commands[] = {"validate c.json", "calibrate"};

static const struct refusal of_files[] = {
    {"true", "--device disk", "add --destroy disk"},
    {"ln -s disk link", "--device link", "add --destroy link"},
    {"true", "--device disk --destroy-signature", "add --destroy disk"},
    {"touch other", "--device disk --destroy other", "names something else"},
    {"mkfs.ext4 -qF disk", "--device disk --destroy disk", "signature (ext4)"},
    {"echo , | sfdisk -q disk", "--device disk --destroy disk", "signature (dos)"},
    {"echo label: gpt | sfdisk -q disk; dd if=/dev/zero of=disk count=1 conv=notrunc",
     "--device disk --destroy disk", "signature (gpt)"},
    {"exec 9< disk; flock 9", "--device disk --destroy disk --destroy-signature", "held"},
    {"true", "--device disk --destroy disk --size 1GiB", "disk"},
    {"mkfifo pipe", "--device pipe --destroy pipe", "expected a block device"},
    {"true", "", "--device PATH is needed"},
};

TEST_EACH(a_file_is_refused_unchanged, 2 * COUNT_OF(of_files))
{
    assert_refused(&of_files[_i / 2], commands[_i % 2]);
}

TEST(a_config_cannot_name_a_device)
{
    assert_refused(
        &(struct refusal){"echo '{\"device\": {\"path\": \"disk\"}}' > c.json", "", "unknown key"},
        "validate c.json");
}

TEST(with_both_flags_an_existing_file_is_used_and_kept)
{
    output_of("set +o pipefail; " PREPARE
              "mkfs.ext4 -qF disk; hiods-sim validate c.json --device disk "
              "--destroy ./disk --destroy-signature; [ $(stat -c %%s disk) = 16777216 ]");
}

#define CONSENT "--device $loop --destroy $loop"

static const struct refusal of_devices[] = {
    {LOOP("512") "true", "--device $loop", "add --destroy /dev/loop"},
    {LOOP("512") "true", "--device disk --destroy disk", "held"},
    {"mkfs.ext4 -qF disk; " LOOP("512") "true", CONSENT, "signature (ext4)"},
    {"mkfs.ext4 -qF disk; " LOOP("512") "mkdir mnt; mount -o ro $loop mnt",
     CONSENT " --destroy-signature", "mounted or held"},
    {LOOP("4096") "true", CONSENT " --set block_size=512", "logical blocks of 4096 bytes"},
};

TEST_NEEDING(a_device_is_refused_unchanged, COUNT_OF(of_devices), NEEDS_LOOP_DEVICES)
{
    assert_refused(&of_devices[_i], commands[0]);
}

TEST_NEEDING(a_loop_device_works_with_either_sector_size, 2, NEEDS_LOOP_DEVICES)
{
    const char *sector = _i ? "4096" : "512";
    struct outcome outcome = shell(PREPARE LOOP("%s") "TMPDIR=. hiods-sim validate c.json " CONSENT
                                                      " --set block_size=%s",
                                   sector, sector);
    assert_contains(outcome.out, "the read-back is clean");
    ck_assert_str_eq(
        stored("SELECT device ->> 'logical_block_size' FROM runs WHERE driver = 'live'"), sector);
}

/* The device's file lies on a file system that is too small for it. */
TEST_NEEDING(a_device_that_fails_its_writes_ends_the_run_cleanly, 1, NEEDS_LOOP_DEVICES)
{
    struct outcome outcome = shell(
        PREPARE "mkdir small; mount -t tmpfs -o size=2M none small; truncate -s 16M small/disk;"
                "loop=$(losetup --find --show small/disk); hiods-sim validate c.json " CONSENT ";"
                "status=$?; losetup -d $loop; umount --lazy small; exit $status");
    assert_contains(outcome.err, "cannot write at byte");
    ck_assert_int_eq(outcome.status, 1);
}

TEST_NEEDING(a_target_without_direct_io_is_refused_unless_forced, 1, NEEDS_LOOP_DEVICES)
{
    struct outcome outcome =
        shell(PREPARE "mkdir ram; mount -t tmpfs none ram; trap 'umount ram' EXIT; "
                      "try='hiods-sim validate c.json --device ram/f --size 16MiB'; $try; echo $?; "
                      "$try --force > /dev/null; echo $?");
    assert_contains(outcome.err, "--force");
    ck_assert_str_eq(outcome.out, "2\n0\n");
}
