/* Scans and recordings of the disk inside a virtual machine's image. */
#include "tests/support/test.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The disk has 300 blocks of text, a hole, the same text again, and one block of noise at its end.
 */
#define DISK                                                                                       \
    "seq 999999 > all; head -c 1200K all > text; cp text disk; dd if=text of=disk bs=4k "          \
    "seek=1001 2> /dev/null; "                                                                     \
    "dd if=/dev/urandom of=disk bs=4k seek=2047 count=1 2> /dev/null; mkdir d; "
#define AS(options) "qemu-img convert -f raw " options " disk d/a,b"
#define SCAN "hiods-sim trace scan -o t --json "

static const char *const containers[] = {
    "cp disk d/a,b",
    AS("-O qcow2"),
    AS("-O qcow2 -c"),
    AS("-O qcow2 -o preallocation=full"),
    "qemu-img convert -O qcow2 text base; qemu-img create -q -f qcow2 -b base -F qcow2 middle "
    "8M; " AS("-O qcow2 -B ../middle -F qcow2"),
    "qemu-img create -q -f qcow2 -b ../disk -F raw d/a,b",
    "cd d; qemu-img convert -f raw -O qcow2 -o data_file=data ../disk a,b",
    AS("-O vmdk"),
    AS("-O vmdk -o subformat=streamOptimized"),
    AS("-O vmdk -o subformat=monolithicFlat") "; mv d/a,b d/a.vmdk",
    AS("-O vmdk -o subformat=twoGbMaxExtentSparse") "; mv d/a,b d/a.vmdk",
    AS("-O vpc"),
    AS("-O vpc -o subformat=fixed"),
    AS("-O vhdx"),
    AS("-O vdi"),
};

TEST_EACH(one_disk_gives_the_same_counts_in_every_format, COUNT_OF(containers))
{
    output_of(DISK "%s", containers[_i]);
    const json_t *raw = json_of(SCAN "disk"), *answer = json_of(SCAN "d");
    assert_exactly(number_in(answer, "logical_blocks"), 601);
    assert_exactly(number_in(answer, "zero_blocks"), 0);
    assert_exactly(number_in(answer, "physical_blocks"), 301);
    assert_exactly(number_in(answer, "compressed_bytes"), number_in(raw, "compressed_bytes"));
    ck_assert_uint_eq(json_array_size(json_object_get(answer, "warnings")), 0);
}

#define OVERLAY                                                                                    \
    DISK "qemu-img convert -O qcow2 disk base; qemu-img create -q -f qcow2 -b base -F qcow2 top; "

TEST(backing_files_are_named_and_raw_reads_the_container)
{
    assert_contains(output_of(OVERLAY "hiods-sim trace scan top -o t"), "/base, under top");
    assert_contains(shell(SCAN "top base").err, "shares a backing file");
    ck_assert_double_lt(number_in(json_of(SCAN "top --raw"), "logical_blocks"), 64);
}

TEST(without_qemu_a_scan_warns_and_a_recording_refuses)
{
    output_of(OVERLAY "mkdir bin; ln -s $(which nbdkit) bin");
    assert_contains(shell("h=$(which hiods-sim); PATH=$PWD/bin $h trace scan top -o t").err,
                    "install qemu-utils");
    assert_contains(shell("h=$(which hiods-sim); PATH=$PWD/bin $h record top -o r --run true").err,
                    "--raw");
}

static const char *const unreadable[][2] = {
    {"qemu-img create -q -u -f qcow2 -b nbd:unix:socket -F raw f 1M", "is not a local file"},
    {"qemu-img create -q -u -f qcow2 -b 'json:{\"file.driver\": \"nbd\", \"file.path\": "
     "\"socket\"}' -F raw f 1M",
     "is not a local file"},
    {"printf '# Disk "
     "DescriptorFile\\nversion=1\\nCID=1\\nparentCID=ffffffff\\ncreateType=\"monolithicFlat\"\\n"
     "RW 2048 FLAT \"nbd:unix:%s/socket\" 0\\n' $PWD > f",
     "read as plain bytes"},
    {"qemu-img create -q -u -f qcow2 -b gone -F raw f 1M", "gone: No such file"},
    {"qemu-img create -q -u -f qcow2 -b f -F qcow2 g 1M; mv g f", "its own backing file"},
    {"printf 'QFI\\373' > f; seq 999 >> f", "f (qcow2): "},
};

/* The socket is this test's own, and nothing may connect to it. */
TEST_EACH(a_disk_that_is_not_whole_and_local_is_read_as_plain_bytes, COUNT_OF(unreadable))
{
    int server = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    const struct sockaddr_un address = {AF_UNIX, "socket"};
    require(bind(server, (const struct sockaddr *)&address, sizeof address) == 0 &&
            listen(server, 8) == 0);
    struct outcome outcome = shell("%s; timeout 20 " SCAN "f", unreadable[_i][0]);
    ck_assert_int_eq(outcome.status, 0);
    assert_contains(outcome.err, unreadable[_i][1]);
    ck_assert_int_ne(shell("timeout 20 hiods-sim record f -o r --run true").status, 0);
    ck_assert_int_lt(accept(server, NULL, NULL), 0);
    close(server);
}

TEST_NEEDING(a_block_device_is_always_raw, 1, NEEDS_LOOP_DEVICES)
{
    const json_t *answer = json_of(
        "qemu-img create -q -f qcow2 f 1G; truncate -s 1M f; device=$(losetup -rf --show f); "
        "trap 'losetup -d $device' EXIT; " SCAN "$device");
    assert_exactly(number_in(answer, "logical_blocks"), 256);
}

static const char *const writable[] = {"qcow2", "vmdk", "vpc -o force_size", "vhdx", "vdi"};

TEST_EACH(a_recording_serves_the_disk_inside_and_leaves_it_sound, COUNT_OF(writable))
{
    output_of(DISK "qemu-img convert -f raw -O %s disk image; "
                   "echo 'qemu-io -f raw -c \"write -P 7 4097 9000\" -c \"write -z 64k 70k\" -c "
                   "\"write -z -u 4M 1M\" \"$1\"' > io; "
                   "hiods-sim record image -o t --warm-up --run 'nbdinfo --size \"$uri\" > size; "
                   "sh io \"$uri\"'; "
                   "sh io disk; qemu-img compare disk image",
              writable[_i]);
    ck_assert_str_eq(output_of("cat size"), "8388608\n");
    ck_assert_str_eq(
        output_of("hiods-sim trace stats t --json | jq '.stats | .logical_blocks - .zero_blocks'"),
        output_of(SCAN "disk | jq '.logical_blocks - .zero_blocks'"));
}
