/* What `advise` says that data occupies today, and which bytes each option sees. */
#include "tests/support/advice.h"

#define ON_BTRFS ON("mkfs.btrfs -q", ",compress=zstd")
#define ADVISE_WITH(truth) "hiods-sim advise m --json | jq \".truth = " truth "\""
#define BTRFS_DATA "$(sync -f m; btrfs filesystem df -b m | sed -n 's/^Data.*used=//p')"

static void assert_nothing_to_gain(const json_t *advice)
{
    ck_assert_str_eq(text_at(advice, "choice"), "none");
    ck_assert_double_ge(stored_by(advice, "duperemove"), 0.95 * stored_by(advice, "none"));
    ck_assert_double_le(stored_by(advice, "duperemove"), stored_by(advice, "none"));
}

/* Each clone has rewritten 1 MiB of the 8. */
TEST_NEEDING(reflinks_count_once_and_are_not_sold_again, 1,
             NEEDS_LOOP_DEVICES | NEEDS_XFS | NEEDS_TIME)
{
    const json_t *advice = json_of(
        ON_XFS "mkdir m/a m/b; noise 8M 1 > m/a/x; for n in 2 3 4; do cp --reflink m/a/x m/b/$n; "
               "noise 1M $n | dd of=m/b/$n bs=1M seek=$n conv=notrunc 2> log; done; truth=$(du "
               "-sB1 m/a | cut -f1); sync -f m; "
               "hiods-sim advise m --growth 3 --json > grown; hiods-sim trace scan m -o t > log; "
               "hiods-sim advise m --save s --json");
    assert_near(number_in(advice, "today_bytes"), 11 * MIB, 0.002);
    assert_exactly(number_in(advice, "measured_bytes"), 32 * MIB);
    assert_nothing_to_gain(advice);
    assert_contains(text_at(advice, "answer"), "shares blocks among its copies already");
    ck_assert_double_le(
        number_in(json_array_get(json_object_get(advice, "places"), 0), "freed_bytes"), 3 * MIB);
    ck_assert_str_eq(text_at(json_of("cat grown"), "choice"), "none");
    assert_near(number_in(json_of("hiods-sim advise t --json"), "today_bytes"), 11 * MIB, 0.002);
    assert_near(number_in(json_of("hiods-sim advise s --json"), "today_bytes"), 11 * MIB, 0.002);
}

TEST_NEEDING(only_the_copies_that_are_not_yet_shared_are_a_saving, 1,
             NEEDS_LOOP_DEVICES | NEEDS_XFS)
{
    const json_t *advice =
        json_of(ON_XFS "noise 8M 1 > m/a; cp --reflink m/a m/b; for n in c d e; do cp "
                       "--reflink=never m/a m/$n; done; " ADVISE_WITH("$(used)"));
    assert_near(number_in(advice, "today_bytes"), number_in(advice, "truth"), 0.02);
    assert_exactly(stored_by(advice, "none"), 32 * MIB);
    assert_exactly(stored_by(advice, "duperemove"), 8 * MIB);
    assert_contains(text_at(advice, "answer"), "against 32 MiB of disk as it is stored today");
}

/* btrfs keeps the whole of an extent whose middle was overwritten. */
#define SNAPSHOTS                                                                                  \
    "btrfs -q subvolume create m/live; seq 2000000 > m/live/log; noise 2M 1 > m/live/db; sync -f " \
    "m; "                                                                                          \
    "noise 1M 2 | dd of=m/live/db bs=512K seek=1 conv=notrunc 2> log; for day in 1 2; do btrfs "   \
    "-q subvolume snapshot m/live m/$day; done; "

TEST_NEEDING(snapshots_and_compression_on_btrfs_count_as_they_lie, 1,
             NEEDS_LOOP_DEVICES | NEEDS_BTRFS)
{
    const json_t *advice = json_of(
        ON_BTRFS SNAPSHOTS
        "seq 500000 > m/unsynced; hiods-sim advise m --json > a; jq \".truth = " BTRFS_DATA "\" a");
    assert_near(number_in(advice, "today_bytes"), number_in(advice, "truth"), 0.02);
    ck_assert_str_eq(text_at(advice, "choice"), "none");
    assert_contains(text_at(advice, "answer"), "is compressed and shares blocks");
    ck_assert_str_eq(sentences_in(advice, "warnings"), "");
}

TEST_NEEDING(duperemove_is_not_credited_with_what_overwrites_have_stranded, 1,
             NEEDS_LOOP_DEVICES | NEEDS_BTRFS | NEEDS_TIME)
{
    const json_t *advice = json_of(
        ON("mkfs.btrfs -q", "") "noise 8M 1 > m/a; sync -f m; noise 6M 2 | dd of=m/a conv=notrunc "
                                "2> log; sync -f m; hiods-sim advise m --json");
    assert_exactly(stored_by(advice, "none"), 14 * MIB);
    assert_nothing_to_gain(advice);
    assert_contains(text_at(advice, "answer"),
                    "6 MiB is held by extents that were partly overwritten");
}

TEST_NEEDING(a_snapshot_is_the_earlier_date_whenever_it_is_scanned, 1,
             NEEDS_LOOP_DEVICES | NEEDS_BTRFS | NEEDS_TIME)
{
    const json_t *advice = json_of(
        ON_BTRFS "btrfs -q subvolume create m/live; noise 1M 1 > m/live/a; btrfs -q subvolume "
                 "snapshot m/live m/old; sleep 0.02; noise 2M 2 > m/live/b; "
                 "hiods-sim advise m/live --save new > log; hiods-sim advise m/old --save old > "
                 "log; ! hiods-sim advise m/old new 2> said; hiods-sim advise old new --json");
    assert_exactly(number_in(advice, "measured_bytes"), 3 * MIB);
    assert_contains(output_of("cat said"), "an older state of a sketch's folders");
}

TEST(what_one_run_of_duperemove_frees_is_said_even_if_it_is_not_chosen)
{
    assert_contains(
        output_of(SEEDED_NOISE "mkdir d; noise 4M 1 | tee d/a > d/b; hiods-sim advise d"),
        "one run of duperemove would free 4 MiB now");
}

TEST_NEEDING(duperemove_keeps_the_compression_of_btrfs, 1,
             NEEDS_LOOP_DEVICES | NEEDS_BTRFS | NEEDS_TIME)
{
    const json_t *advice =
        json_of(ON_BTRFS "seq 1000000 | tee m/{1,2,3} > m/4; hiods-sim advise m --json");
    ck_assert_double_lt(stored_by(advice, "none"), number_in(advice, "measured_bytes") / 4);
    assert_near(stored_by(advice, "duperemove"), stored_by(advice, "none") / 4, 0.05);
}

TEST_NEEDING(what_cannot_be_known_of_btrfs_is_said, 1,
             NEEDS_LOOP_DEVICES | NEEDS_BTRFS | NEEDS_TIME)
{
    const json_t *advice =
        json_of(ON_BTRFS SNAPSHOTS
                "sync -f m; setpriv --bounding-set -sys_admin hiods-sim advise m --json");
    assert_contains(sentences_in(advice, "warnings"),
                    "only root can learn how far btrfs has compressed");
    /* The snapshots still count once. */
    assert_near(number_in(advice, "today_bytes"), number_in(advice, "measured_bytes") / 3, 0.02);
}

TEST_NEEDING(on_ext4_today_is_what_the_file_system_counts, 1, NEEDS_LOOP_DEVICES | NEEDS_TIME)
{
    const json_t *advice = json_of(
        ON("mkfs.ext4 -q -b 4096",
           "") "rmdir m/lost+found; empty=0; empty=$(used); mkdir m/{1..100}; "
               "for n in {1..100}; do seq $n > m/$n/f; done; noise 2M 1 > m/a; ln m/a m/link; "
               "truncate -s 99M m/a; fallocate -l 1M m/reserved; " ADVISE_WITH("$(used)"));
    assert_near(number_in(advice, "today_bytes"), number_in(advice, "truth"), 0.005);
    assert_contains(text_at(advice, "basis"), "with 1 MiB that files have reserved");
    assert_nothing_to_gain(advice);
}

#define LINKED                                                                                     \
    SEEDED_NOISE                                                                                   \
    "mkdir d; noise 8M 1 > raw; qemu-img convert -O qcow2 raw d/m.qcow2; "                         \
    "for vm in a b z; do qemu-img create -q -f qcow2 -b m.qcow2 -F qcow2 d/$vm.qcow2; done; "

static const char *const linked_clones[] = {
    "d", "d/*", "d/[abz].qcow2",
    "$(mv raw d/m.qcow2; for vm in d/[abz]*; do qemu-img rebase -u -b m.qcow2 -F raw $vm; done; "
    "echo d/a* d/m*) d/[bz]*"};

TEST_EACH(linked_clones_count_their_base_once, COUNT_OF(linked_clones))
{
    const json_t *advice = json_of(LINKED "hiods-sim advise %s --json > a; cat a | jq \".truth = "
                                          "$(du -scB1 d/* | tail -1 | cut -f1)\"",
                                   linked_clones[_i]);
    assert_near(number_in(advice, "today_bytes"), number_in(advice, "truth"), 0.001);
    assert_nothing_to_gain(advice);
    ck_assert(!strstr(sentences_in(advice, "warnings"), "backing file"));
}

/* With clusters of 4 KiB, the second file's data lies 4 KiB further on than the first's. */
TEST(a_saving_that_needs_raw_images_says_so)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; noise 8M 1 | dd of=a bs=1M seek=1 2> log; cp a b; noise 4K "
                             "2 | dd of=b conv=notrunc 2> log; "
                             "for vm in a b; do qemu-img convert -O qcow2 -o cluster_size=4096 $vm "
                             "d/$vm.qcow2; done; hiods-sim advise d --data-size 1TB --json");
    const json_t *option = option_in(advice, "duperemove");
    ck_assert_str_eq(text_at(advice, "choice"), "duperemove");
    assert_contains(text_at(advice, "answer"), "That figure needs raw disks");
    assert_contains(text_at(option, "settings"), "raw disks");
    assert_near(number_in(option, "stored_bytes"), 0.5e12, 0.01);
    assert_near(number_in(json_object_get(option, "as_files"), "stored_bytes"), 1e12, 0.02);
    ck_assert(json_is_false(json_object_get(option_in(advice, "vdo"), "needs_raw_disks")));
    ck_assert_str_ne(text_at(json_of("hiods-sim advise d --data-size 1TB --raw --json"), "choice"),
                     "duperemove");
    advice =
        json_of("hiods-sim advise d --save s > log; hiods-sim advise s --data-size 1TB --json");
    assert_near(
        number_in(json_object_get(option_in(advice, "duperemove"), "as_files"), "stored_bytes"),
        1e12, 0.02);
    assert_contains(
        output_of("hiods-sim trace scan d -o t > log; hiods-sim advise t --data-size 1TB"),
        "That figure needs raw disks");
}

/* The file system has one live file of 4 MiB, and three copies that were deleted. */
#define DELETED_ON_EXT4                                                                            \
    SEEDED_NOISE "mkdir files; noise 4M 1 | tee files/{1,2,3} > files/live; truncate -s 64M fs; "  \
                 "mkfs.ext4 -q -b 4096 -d files fs; "                                              \
                 "printf 'rm %%s\\n' 1 2 3 | debugfs -w -f - fs > log 2>&1; "
#define IN_PARTITION                                                                               \
    "truncate -s 400M disk; echo 2048, | sfdisk -q disk; dd if=fs of=disk bs=4K seek=256 "         \
    "conv=notrunc,sparse 2> log; "

static const char *const containers[] = {
    "mv fs image; hiods-sim advise image",
    "mkdir d; mv fs d/image; hiods-sim advise d",
    IN_PARTITION "hiods-sim advise disk",
    IN_PARTITION "mkdir d; qemu-img convert -O qcow2 disk d/image; hiods-sim advise d",
    "qemu-img convert -O vmdk fs image; hiods-sim advise image",
    "hiods-sim advise fs --read-share 100%",
};

static void assert_only_live_data_counts(const json_t *advice, double metadata_bytes)
{
    ck_assert_double_ge(number_in(advice, "today_bytes"), 4 * MIB);
    ck_assert_double_le(number_in(advice, "today_bytes"), 4 * MIB + metadata_bytes);
    assert_near(stored_by(advice, "vdo"), 4 * MIB, 0.1);
    assert_near(stored_by(advice, "zfs-compression"), 4 * MIB, 0.1);
    assert_contains(sentences_in(advice, "notes"), "free space that was never trimmed");
}

TEST_EACH(the_free_space_of_ext4_is_left_out, COUNT_OF(containers))
{
    assert_only_live_data_counts(json_of(DELETED_ON_EXT4 "%s --json", containers[_i]), 1.5 * MIB);
}

/* Every other block of one file is freed, which gives the tree of free extents a second level. */
TEST_NEEDING(the_free_space_of_xfs_is_left_out, 2, NEEDS_LOOP_DEVICES | NEEDS_XFS)
{
    output_of(ON_XFS
              "noise 4M 1 | tee m/{1,2} > /dev/null; noise 8M 2 > m/live; sync -f m; rm m/[12]; "
              "for n in {0..1023}; do echo fpunch $((8 * n))k 4k; done | xfs_io m/live");
    const json_t *advice = json_of("fallocate -d fs; %s --json", containers[3 * _i]);
    assert_only_live_data_counts(advice, (_i ? 7 : 2.5) * MIB);
}

#define CLONES_ELSEWHERE(format)                                                                   \
    DELETED_ON_EXT4                                                                                \
    "mkdir d; qemu-img convert -O " format                                                         \
    " fs base; for vm in a b; do qemu-img create -q -f qcow2 -b ../base -F " format                \
    " d/$vm; done; "

TEST_EACH(a_base_outside_the_paths_has_its_free_space_left_out_too, 2)
{
    const json_t *advice =
        json_of(_i ? CLONES_ELSEWHERE("raw") "hiods-sim advise d --save s --json"
                   : CLONES_ELSEWHERE("qcow2") "hiods-sim advise d --save s --json");
    assert_only_live_data_counts(advice, 2 * MIB);
    ck_assert_str_eq(text_at(advice, "choice"), "none");
    assert_contains(sentences_in(advice, "notes"), "1 disk has free space");
    assert_contains(sentences_in(advice, "notes"), "1 backing file was read");
    assert_contains(shell("hiods-sim advise base --save b > log; hiods-sim advise s b").err,
                    "would pass for duplicates");
    assert_contains(shell("hiods-sim advise d b").err, "would pass for duplicates");
}

TEST(the_reserved_space_of_a_raw_image_is_named)
{
    const json_t *advice =
        json_of(DELETED_ON_EXT4 "fallocate -l 64M fs; hiods-sim advise fs --json");
    assert_only_live_data_counts(advice, 1.5 * MIB);
    assert_contains(sentences_in(advice, "notes"), "It comes to 59 MiB");
}

static const char *const untold[][2] = {
    {"debugfs -w -R 'feature needs_recovery' fs > log 2>&1; hiods-sim advise fs",
     "was not unmounted cleanly"},
    {"debugfs -w -R 'ssv state 0' fs > log 2>&1; hiods-sim advise fs", "was not unmounted cleanly"},
    {"truncate -s 200M b; mkfs.btrfs -q -r files b > log; hiods-sim advise b",
     "(btrfs file system)"},
    {"hiods-sim trace scan fs -o t", "counts as data in the trace"},
    {"hiods-sim trace scan fs -o t 2> log; hiods-sim advise t", "counts as data in the trace"},
};

TEST_EACH(where_free_space_counts_as_data_it_says_to_trim_first, COUNT_OF(untold))
{
    const char *warning = shell(DELETED_ON_EXT4 "%s", untold[_i][0]).err;
    assert_contains(warning, untold[_i][1]);
    assert_contains(warning, "trim first");
}

TEST_NEEDING(an_xfs_that_is_mounted_is_not_believed, 1, NEEDS_LOOP_DEVICES | NEEDS_XFS | NEEDS_TIME)
{
    const json_t *advice = json_of(
        ON_XFS
        "noise 12M 1 > m/a; sync m/a; cp --sparse=always fs copy; hiods-sim advise copy --json");
    assert_contains(sentences_in(advice, "warnings"), "was not unmounted cleanly");
    ck_assert_double_ge(stored_by(advice, "vdo"), 12 * MIB);
}
