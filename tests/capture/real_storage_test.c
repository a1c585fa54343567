/* `trace scan` on folders as servers have them: with links, mounts, snapshots and files in use. */
#include "tests/support/test.h"

#define NOISE "noise() { head -c $1 /dev/urandom; }; "
#define ONCE NOISE "mkdir -p once/sub; noise 1M > once/sub/a; ln -s once link; "
#define SCAN "hiods-sim trace scan -o t --json "

static const char *said_in(const json_t *answer)
{
    return keep(json_dumps(answer, 0), free);
}

static const char *const second_paths[] = {"once once/sub", "once/sub once",   "once link",
                                           "once once",     "once/sub/a once", "once link/sub/a"};

TEST_EACH(a_file_counts_once_however_it_is_reached, COUNT_OF(second_paths))
{
    const json_t *answer = json_of(ONCE SCAN "%s", second_paths[_i]);
    assert_exactly(number_in(answer, "logical_blocks"), 256);
    assert_contains(said_in(answer), "which counts once");
}

TEST_NEEDING(a_mount_is_named_and_can_be_left_out, 1, NEEDS_LOOP_DEVICES)
{
    const char *mounts = ONCE "mkdir -p once/bound once/other; mount --bind once/sub once/bound; "
                              "mount -t tmpfs none once/other; "
                              "trap 'umount once/bound once/other' EXIT; noise 8K > once/other/b; ";
    const json_t *answer = json_of("%s" SCAN "once", mounts);
    assert_exactly(number_in(answer, "logical_blocks"), 258);
    assert_contains(said_in(answer), "mounts were crossed: once/bound; once/other");
    answer = json_of("rm link; %s" SCAN "once --one-file-system", mounts);
    assert_exactly(number_in(answer, "logical_blocks"), 256);
    assert_contains(said_in(answer), "left out: once/other");
}

#define SHARE                                                                                      \
    NOISE "mkdir -p share/live share/.snapshots; noise 1M > share/live/a; cp share/live/a "        \
          "share/.snapshots; "

TEST(a_snapshot_folder_gets_a_warning)
{
    assert_contains(said_in(json_of(SHARE SCAN "share")),
                    "snapshot folder was scanned: share/.snapshots");
    assert_contains(said_in(json_of(SCAN "share --exclude snapshots")),
                    "matched nothing: snapshots");
}

static const char *const globs[] = {".snapshots",
                                    "'.snap*'",
                                    ".snapshots/",
                                    "share/.snapshots",
                                    "./share/.snapshots",
                                    "'*/.snapshots/*'",
                                    "\"$(pwd -P)/share/.snapshots\"",
                                    ".snapshots/a --exclude live/b"};

TEST_EACH(a_path_can_be_excluded, COUNT_OF(globs))
{
    assert_exactly(number_in(json_of(SHARE SCAN "share --exclude %s", globs[_i]), "logical_blocks"),
                   256);
}

/* The files' lengths are no multiple of any larger block, and some are shorter than most. */
TEST_EACH(copies_of_files_are_found_at_every_block_size, 2)
{
    output_of(NOISE "mkdir -p d/x; for size in 1028K 1028K 3000K 5000 100 40K; do noise $size > "
                    "d/x/$RANDOM$size; done; "
                    "cp -r d/x d/y; echo {} > c; " SCAN "d");
    const json_t *rows = json_object_get(
        json_of("hiods-sim size c t --json %s", _i ? "--sample 0.99999" : ""), "block_sizes");
    ck_assert_uint_eq(json_array_size(rows), 6);
    for (size_t at = 0; at < json_array_size(rows); at++)
        assert_near(number_in(json_array_get(rows, at), "saved_percent"), 50, _i ? 0.03 : 1e-9);
    const json_t *run =
        json_of("hiods-sim c t --set scheme=inline --set block_size=64KiB --json --check");
    assert_exactly(number_in(run, "logical_blocks"), 2 * number_in(run, "physical_blocks"));
}

TEST(reserved_space_is_a_hole_whatever_the_page_cache_holds)
{
    output_of(NOISE "mkdir d; fallocate -l 8M d/a; noise 1M | dd of=d/a bs=1M seek=3 conv=notrunc "
                    "iflag=fullblock; " SCAN "d; mv t cold; cat d/a > /dev/null");
    assert_exactly(number_in(json_of(SCAN "d"), "logical_blocks"), 256);
    output_of("cmp t cold");
}

/* The trace goes to a pipe that nobody reads yet, which holds the scan up in the middle of the
 * file. */
TEST_EACH(a_file_that_changes_gets_a_warning_and_no_zeros, 2)
{
    const json_t *answer =
        json_of(NOISE "noise 100M > f; mkfifo pipe; hiods-sim trace scan f -o pipe -j 1 --json & "
                      "{ head -c 10000 > /dev/null; %s; cat > /dev/null; } < pipe; wait",
                _i ? "truncate -s 10M f" : "echo x | dd of=f conv=notrunc");
    assert_exactly(number_in(answer, "zero_blocks"), 0);
    assert_contains(said_in(answer), "1 file changed during the scan: f");
}

#define PARTITION(sector) "truncate -s 16M f; echo " sector ", | /sbin/sfdisk -q f 2> /dev/null; "

static const char *const obstacles[][2] = {
    {PARTITION("63"), "f (partition 1 starts at sector 63)"},
    {PARTITION("63") "qemu-img convert -O qcow2 f q; mv q f; ",
     "f (partition 1 starts at sector 63)"},
    {PARTITION("2048"), NULL},
    {"seq 99999 | gzip > f; ", "is compressed: f (gzip)"},
    {"seq 99999 | zstd > f; ", "is compressed: f (zstd)"},
    {"(printf 'LUKS\\272\\276'; noise 1M) > f; ", "is encrypted: f (LUKS)"},
    {"seq 9999 > a; seq 7777 > b; tar cf f a b; ", "off the 4 KiB grid: f"},
    {"mkdir f; seq 9 | gzip > f/small; seq 999999 > f/large; ", NULL},
};

TEST_EACH(what_keeps_data_from_saving_is_named, COUNT_OF(obstacles))
{
    const json_t *answer = json_of(NOISE "%s" SCAN "f", obstacles[_i][0]);
    ck_assert_uint_eq(json_array_size(json_object_get(answer, "warnings")),
                      obstacles[_i][1] != NULL);
    if (obstacles[_i][1])
        assert_contains(said_in(answer), obstacles[_i][1]);
}

#define TWO                                                                                        \
    NOISE "echo '{\"scheme\": \"inline\"}' > c; mkdir v1 v2; for v in v1 v2; do noise 1M > "       \
          "$v.data; truncate -s 8M $v/disk.img; done; "
#define RECORD(v)                                                                                  \
    "hiods-sim record " v "/disk.img -o " v ".trace --run 'nbdcopy " v ".data \"$uri\"'; "
#define SCAN_HERE(v) "cp " v ".data " v "; (cd " v "; hiods-sim trace scan . -o ../" v ".trace); "

static const char *const pairs[] = {RECORD("v1") RECORD("v2"), SCAN_HERE("v1") SCAN_HERE("v2"),
                                    SCAN_HERE("v1") RECORD("v2")};

TEST_EACH(two_disks_are_two_volumes_whatever_their_names, COUNT_OF(pairs))
{
    output_of(TWO "%s hiods-sim trace convert v1.trace v2.trace -o both", pairs[_i]);
    assert_exactly(
        number_in(json_of("hiods-sim c v1.trace v2.trace --json --check"), "physical_blocks"), 512);
    assert_exactly(number_in(json_of("hiods-sim c both --json --check"), "physical_blocks"), 512);
    ck_assert_str_eq(
        output_of(
            "hiods-sim trace stats both --json | jq '[.stats.volumes[].volume] | unique | length'"),
        "2\n");
}

TEST(a_recording_follows_a_scan_of_the_same_disk)
{
    output_of(TWO "dd if=v2.data of=v1/disk.img conv=notrunc; hiods-sim trace scan "
                  "./v1/../v1/disk.img -o z.trace; " RECORD("v1"));
    const json_t *run = json_of("hiods-sim c v1.trace z.trace --json --check");
    assert_exactly(number_in(run, "blocks_written"), 512);
    assert_exactly(number_in(run, "logical_blocks"), 256);
}
