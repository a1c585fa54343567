/* The commands that `advise` prints, and its disk and memory, against figures worked out by hand.
 */
#include "tests/support/advice.h"

#define FOUR_COPIES SEEDED_NOISE "mkdir d; noise 2M 1 | tee d/a d/b d/c > d/d; "

static const char *commands_of(const json_t *advice, const char *name)
{
    return sentences_in(option_in(advice, name), "commands");
}

static double figure_of(const json_t *advice, const char *name, const char *key)
{
    return number_in(option_in(advice, name), key);
}

/* 1 TiB of four copies leaves 256 GiB, in 524,288 files of 650 bytes more: 256.32 GiB. A fifth of
 * dm-vdo's volume stays free, which makes 320.4. Its block map has a page for each 812 of the
 * 1 TiB, or 1.26 GiB. That is 161 slabs of 2 GiB, less 354 blocks each.
 *
 * Copies lie 2 MiB apart in 8 MiB, and so 256 GiB apart in 1 TiB. An index of 256 MiB falls half a
 * chapter short of that, and one of 512 MiB takes 1,024 chapters of 141 pages of 32 KiB, and 826
 * MiB to be saved in: 5,338 MiB. With 128.5 MiB for the journal and LVM's 1, in extents of 4 MiB,
 * that is 161 x 2,048 + 5,468. */
TEST(each_command_is_exact)
{
    const json_t *advice = json_of(
        FOUR_COPIES "hiods-sim advise d --data-size 1TiB --json --set zfs.record_size=128KiB");
    ck_assert_str_eq(commands_of(advice, "none"), "");
    ck_assert_str_eq(commands_of(advice, "zfs-compression"),
                     "zfs create -o recordsize=128K -o compression=lz4 -o dedup=off tank/data\n");
    ck_assert_str_eq(commands_of(advice, "zfs-dedup"),
                     "zfs create -o recordsize=128K -o compression=lz4 -o dedup=on tank/data\n");
    ck_assert_str_eq(commands_of(advice, "vdo"),
                     "lvcreate --type vdo --name data --size 335196M --virtualsize 1280G "
                     "--compression n --deduplication y --vdosettings 'slab_size_mb=2048 "
                     "index_memory_size_mb=512 block_map_cache_size_mb=128' vg/pool\n");
    ck_assert_str_eq(commands_of(advice, "duperemove"),
                     "duperemove -dr -b 128K --dedupe-options=same,partial --skip-zeroes "
                     "--io-threads=1 --hashfile=/mnt/data/.duperemove.db /mnt/data\n");
    ck_assert_str_eq(commands_of(advice, "btrfs-compression"),
                     "mkfs.btrfs /dev/vg/compressed\nmount -o compress-force=zstd:3 "
                     "/dev/vg/compressed /mnt/compressed\n");
    assert_exactly(stored_by(advice, "vdo"), 256.0 * GIB);
    /* vdo.rst: 38 MiB, 268 MiB and 1.6 MiB a TiB, 1.15 times the cache, and the index. */
    assert_near(figure_of(advice, "vdo", "memory_bytes"), (38 + 269.6 / 4 + 147.2 + 512) * MIB,
                0.001);
    /* 2^21 entries fill 2^14 leaves of 16 KiB. They may first have filled as many for unique ones.
     */
    assert_near(figure_of(advice, "zfs-dedup", "memory_bytes"), 260 * MIB, 0.002);
    assert_near(figure_of(advice, "zfs-dedup", "memory_high_bytes"), 1.15 * 520 * MIB, 0.002);
    assert_near(figure_of(advice, "zfs-dedup", "memory_low_bytes"), 0.85 * 260 * MIB, 0.002);
    /* The hash file has 80 bytes a block and 270 a file, and there is room for one more file. */
    assert_near(figure_of(advice, "duperemove", "used_bytes"),
                256.0 * GIB + 524288.0 * (650 + 270) + 8388608.0 * 80, 0.001);
    assert_exactly(figure_of(advice, "duperemove", "disk_bytes") -
                       figure_of(advice, "duperemove", "used_bytes"),
                   2 * MIB);
    assert_exactly(figure_of(advice, "duperemove", "memory_bytes"),
                   22 * MIB + 524288.0 * 340 + 8388608.0 * 88);
}

/* ZFS's table takes 260 MiB, and up to 598. */
TEST(an_option_fits_only_if_the_high_end_of_its_memory_does)
{
    output_of(FOUR_COPIES "hiods-sim advise d --save s");
    for (int mib = 590; mib <= 610; mib += 20)
        ck_assert_int_eq(json_is_true(json_object_get(
                             option_in(json_of("hiods-sim advise s --data-size 1TiB --set "
                                               "zfs.record_size=128KiB --memory %dMiB --json",
                                               mib),
                                       "zfs-dedup"),
                             "fits")),
                         mib > 598);
}

/* The data leaves 0.257 of its size, and the slabs must allow four times that: 64.5 TiB for 69 TB.
 * 8,192 slabs of 8 GiB hold 64 TiB, of 16 GiB 128 TiB, and of 32 GiB the most. */
static const struct {
    const char *size, *slabs;
} vdo_sizes[] = {{"40TB", "slab_size_mb=8192 "},
                 {"69TB", "slab_size_mb=16384 "},
                 {"70TB", "slab_size_mb=16384 "},
                 {"71TB", "slab_size_mb=16384 "},
                 {"200TB", "slab_size_mb=32768 "}};

TEST(dm_vdo_has_slabs_to_grow_with_and_ends_at_256_tib)
{
    output_of(SEEDED_NOISE "mkdir d; noise 1M 1 > a; for n in 1 2 3 4; do (noise $((4 * n))K $((n "
                           "+ 1)); cat a) > d/$n; done; hiods-sim advise d --save s");
    for (size_t at = 0; at < COUNT_OF(vdo_sizes); at++) {
        const json_t *advice =
            json_of("hiods-sim advise s --data-size %s --json", vdo_sizes[at].size);
        ck_assert(json_is_true(json_object_get(option_in(advice, "vdo"), "fits")));
        assert_contains(commands_of(advice, "vdo"), vdo_sizes[at].slabs);
    }
    const json_t *advice = json_of("hiods-sim advise s --data-size 1500TB --memory 500GiB --json");
    ck_assert_str_eq(commands_of(advice, "vdo"), "");
    ck_assert_str_eq(text_at(option_in(advice, "vdo"), "obstacle"), "too large");
    assert_contains(text_at(advice, "answer"),
                    "too large for dm-vdo, since a volume ends at 256 TiB");
}

/* The disk has 1 MiB of data in 1 GiB. At 1 TiB of data, its holes would come to 1 PiB. */
TEST(a_thin_volume_offers_half_as_much_again_as_the_data_and_no_less_than_todays_disk)
{
    output_of(SEEDED_NOISE "noise 1M 1 > disk; truncate -s 3G disk");
    assert_contains(output_of("hiods-sim advise disk --data-size 1TiB"), "--virtualsize 1536G");
    assert_contains(output_of("hiods-sim advise disk --data-size 1GiB"), "zfs create -s -V 3G");
}

/* Half of the data is noise, and each record of the rest takes one sector of its 32. */
TEST(further_data_at_worst_compresses_as_the_worst_tenth_and_at_best_as_the_best)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; noise 1M 1 > d/a; for n in $(seq 8); do noise 2K 1$n; head "
                             "-c 126K /dev/zero; done > d/b; "
                             "hiods-sim advise d --growth 3 --set zfs.record_size=128KiB --json");
    assert_exactly(bound_of(advice, "zfs-compression", "high"), (1024 + 32 + 4096) * KIB);
    assert_near(bound_of(advice, "zfs-compression", "low"), (1024 + 32 + 2 * 64) * KIB, 0.001);
}

/* The older half is two copies of 1 MiB, and the newer half all new. So the rest is all new too. */
TEST(the_rest_of_the_data_is_as_new_as_its_newer_half)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; noise 1M 1 | tee d/a > d/b; touch -d 2020-01-01 d/*; noise "
                             "2M 2 > d/c; hiods-sim advise d --data-size 40MiB --json");
    assert_near(stored_by(advice, "zfs-dedup"), (3 + 36) * MIB, 0.01);
}

/* The rest is all new, as the newer half is. It then takes what it would with compression alone: 1
 * MiB for each MiB of noise, and a sector for each record of the two copies. */
TEST(deduplication_is_never_projected_to_store_more_than_compression_alone)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir d; for n in $(seq 8); do noise 2K $n; head -c 126K /dev/zero; done | "
                     "tee d/a > d/b; touch -d 2020-01-01 d/*; noise 2M 9 > d/c; hiods-sim advise d "
                     "--data-size 4GiB --set zfs.record_size=128KiB --json");
    assert_near(stored_by(advice, "zfs-dedup"), (2048.0 + 64) * MIB, 0.001);
}

/* The workload writes 2 MiB, and zeroes half. An empty pool takes 556 KiB, keeps 128 MiB back, and
 * has labels of 4.5 MiB. */
TEST(zfs_has_room_for_a_recordings_peak)
{
    const json_t *advice =
        json_of("(for n in $(seq 0 511); do printf '%%d 1 p %%d 8 W 8 0 %%032x\\n' $n $((8 * n)) "
                "$((n + 1)); done; "
                "for n in $(seq 0 255); do echo $((600 + n)) 1 p $((8 * n)) 8 W 8 0 "
                "620f0b67a91f7f74151bc5be745b7110; done) > t; hiods-sim advise t --json");
    assert_exactly(stored_by(advice, "zfs-compression"), MIB);
    assert_within(figure_of(advice, "zfs-compression", "disk_bytes") / MIB, 135.04, 135.07);
}

/* Each 128 KiB has 5 KiB of noise, and so takes two sectors. All eight take 41 KiB together, or 11.
 * A disk image, whose small writes would each rewrite a record, keeps to 128 KiB. */
TEST(files_get_records_of_1_mib_if_those_compress_better)
{
    const json_t *advice =
        json_of(SEEDED_NOISE
                "mkdir d; for n in $(seq 8); do noise 5K $n; head -c 123K /dev/zero; done > d/a; "
                "hiods-sim advise d --data-size 1TiB --set zfs.compression=zstd --save s --json");
    assert_contains(commands_of(advice, "zfs-compression"), "recordsize=1M");
    assert_exactly(number_in(json_object_get(option_in(advice, "zfs-compression"), "measured"),
                             "stored_bytes"),
                   44 * KIB);
    assert_exactly(
        stored_by(
            json_of(
                "hiods-sim advise s --set zfs.record_size=1MiB --set zfs.compression=zstd --json"),
            "zfs-dedup"),
        44 * KIB);
    assert_contains(output_of("mv d/a d/a.img; hiods-sim advise d --data-size 1TiB"),
                    "recordsize=128K -o compression=lz4 -o dedup=off");
}

/* The second file differs in its last block, and the third is the first again. A file of 300 KiB is
 * one record of its own length. */
TEST(large_records_are_shared_whole_and_counted_from_the_start_of_a_file)
{
    output_of(SEEDED_NOISE "mkdir d; noise 300K 2 > d/0; noise 2M 1 | tee d/1 > d/3; (noise 2044K "
                           "1; noise 4K 3) > d/2; hiods-sim advise d --save s");
    assert_exactly(
        stored_by(json_of("hiods-sim advise s --set zfs.record_size=1MiB --json"), "zfs-dedup"),
        (300 + 3072) * KIB);
    assert_exactly(
        stored_by(json_of("hiods-sim advise s --set zfs.record_size=512KiB --json"), "zfs-dedup"),
        (300 + 2560) * KIB);
}

/* btrfs keeps the gain of one block in 32, which ZFS does not, and has a block for a region of
 * zeros. */
TEST(btrfs_keeps_any_gain_of_a_block)
{
    const json_t *advice = json_of(SEEDED_NOISE "mkdir d; (noise 122K 1; head -c 134K /dev/zero) > "
                                                "d/a; echo tiny > d/b; hiods-sim advise d --json");
    assert_exactly(stored_by(advice, "btrfs-compression"), (31 + 1) * 4096);
}

#define CLONES                                                                                     \
    "mkdir m/d; for n in 1 2 3 4; do (noise 2M 1; noise 128K $((2 + (n & 1))); noise 128K 1$n) > " \
    "m/d/$n; done; "
#define SMALL_FILES                                                                                \
    "mkdir -p m/d/0; for n in $(seq 30); do noise $((4096 + n * 1500)) $n > m/d/0/$n; done; for "  \
    "n in 1 2 3; do cp -r --reflink=never m/d/0 m/d/$n; done; "
#define CHANGED_CLONES                                                                             \
    "mkdir m/d; for n in 1 2 3 4; do (noise 128K 1$n; noise 2M 1) > m/d/$n; done; "

/* Version 0.15.2 left both copies of each sparse file that ended in a hole, and shared the others.
 */
TEST_EACH(duperemove_is_not_counted_on_for_files_that_end_in_a_hole, 2)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir d; for n in 1 2; do noise 1M 1 | dd of=d/$n bs=1M seek=2 "
                     "iflag=fullblock; truncate -s %dM d/$n; done; hiods-sim advise d --json",
        3 + _i);
    assert_exactly(stored_by(advice, "duperemove"), MIB);
    assert_exactly(figure_of(advice, "duperemove", "erratic_bytes"), _i * MIB);
}

/* The files begin alike, but each 128 KiB has a hole, so duperemove has no whole block to follow.
 */
TEST(duperemove_is_not_counted_on_between_small_holes)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; for n in 1 2; do (for part in 1 2 3 4; do head -c 8K "
                             "/dev/zero; noise 120K $part; done; noise 128K 1$n) > a; cp "
                             "--sparse=always a d/$n; done; hiods-sim advise d --json");
    assert_exactly(figure_of(advice, "duperemove", "erratic_bytes"), 480 * KIB);
}

/* The files of each set share their beginnings, are equal, or share only what follows a difference.
 */
static const struct {
    const char *data, *settings;
    double likely_kib, sure_kib;
} for_duperemove[] = {
    {CLONES, "128 KiB blocks", 2048 + 256 + 512, 2048 + 256 + 512},
    {SMALL_FILES, "whole files", 860, 860},
    {CHANGED_CLONES, "128 KiB blocks", 2048 + 512, 4 * (2048 + 128)},
};

TEST_NEEDING(the_real_duperemove_leaves_no_more_than_is_promised, COUNT_OF(for_duperemove),
             NEEDS_LOOP_DEVICES | NEEDS_XFS | NEEDS_TIME)
{
    const json_t *advice = json_of(ON_XFS "%s hiods-sim advise m/d --json > advice; "
                                          "jq -r '.options[4].commands[0]' advice | sed "
                                          "'s|/mnt/data|m/d|g' | sh > log; rm m/d/.duperemove.db*; "
                                          "hiods-sim advise m/d --json | jq --slurpfile before "
                                          "advice '$before[0] + {left: .options[0].stored_bytes}'",
                                   for_duperemove[_i].data);
    ck_assert_str_eq(text_at(option_in(advice, "duperemove"), "settings"),
                     for_duperemove[_i].settings);
    assert_near(stored_by(advice, "duperemove"), for_duperemove[_i].likely_kib * KIB, 0.01);
    assert_near(bound_of(advice, "duperemove", "high"), for_duperemove[_i].sure_kib * KIB, 0.01);
    assert_near(number_in(advice, "left"), for_duperemove[_i].sure_kib * KIB, 0.02);
    ck_assert_str_eq(text_at(advice, "choice"), _i < 2 ? "duperemove" : "none");
}

/* ZFS stores a folder twice, in a sector each, unless its few names fit in its block pointer. */
TEST(zfs_has_two_sectors_for_each_folder_with_many_names)
{
    const char *command =
        "for n in $(seq 40); do f=d/%s; mkdir -p ${f%%/*}; seq $n 2000 > $f; done; "
        "hiods-sim advise d --json; rm -r d";
    double in_one = figure_of(json_of(command, "$n"), "zfs-compression", "used_bytes");
    assert_exactly(figure_of(json_of(command, "$((n / 10))/$n"), "zfs-compression", "used_bytes"),
                   in_one + (4 - 1) * 8192);
}
