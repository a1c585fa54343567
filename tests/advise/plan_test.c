/* The plan for each folder, what to buy for it, and the page that says both. */
#include "tests/support/advice.h"

#include "layouts/zfs_geometry.h"

#include <stdlib.h>

/* `text` is a quarter noise and has no duplicates, `media` is noise, and `clones` has four copies
 * of noise that differ only in their first record. Each has 4 MiB. */
#define MIX                                                                                        \
    SEEDED_NOISE                                                                                   \
    "mkdir -p d/text d/media d/clones; noise 4M 1 > d/media/a; "                                   \
    "for n in $(seq 32); do noise 30K 1$n; head -c 98K /dev/zero; done > d/text/a.img; "           \
    "for n in 1 2 3 4; do (noise 128K 2$n; noise 896K 2) > d/clones/$n.img; done; "
#define AS_12_TIB "--data-size 12TiB --set zfs.record_size=128KiB --json "

static double sum_over_plan(const json_t *advice, const char *key)
{
    double sum = 0;
    for (size_t at = 0; at < json_array_size(json_object_get(advice, "plan")); at++)
        sum += number_in(json_array_get(json_object_get(advice, "plan"), at), key);
    return sum;
}

static double total_of(const json_t *advice, const char *key)
{
    return number_in(json_object_get(advice, "plan_total"), key);
}

/* The clones leave 11 records of 32, whose table takes 1.4 to 2.9 GiB. A table for all the data
 * would take over 9. */
TEST(each_folder_gets_its_own_settings_within_one_budget)
{
    const json_t *advice = json_of(
        MIX "hiods-sim advise d --memory 3GiB --set vdo.index_memory=64GiB --save s " AS_12_TIB);
    ck_assert_str_eq(text_at(advice, "choice"), "zfs-compression");
    ck_assert_str_eq(sentences_in(planned_for(advice, "d/clones"), "commands"),
                     "zfs create -o recordsize=128K -o compression=lz4 -o dedup=on tank/clones\n");
    ck_assert_str_eq(sentences_in(planned_for(advice, "d/text"), "commands"),
                     "zfs create -o recordsize=128K -o compression=lz4 -o dedup=off tank/text\n");
    assert_exactly(number_in(planned_for(advice, "d/media"), "memory_bytes"), 0);
    assert_near(number_in(planned_for(advice, "d/clones"), "used_bytes"), 4.0 * TIB * 11 / 32,
                0.05);
    assert_near(total_of(advice, "used_bytes"), (4 + 1 + 4.0 * 11 / 32) * TIB, 0.015);
    assert_near(sum_over_plan(advice, "disk_bytes"), total_of(advice, "disk_bytes"), 1e-6);
    assert_within(total_of(advice, "disk_bytes") - total_of(advice, "used_bytes"), 64.0 * GIB,
                  128.01 * GIB);
    assert_within(total_of(advice, "memory_high_bytes"), 1.4 * GIB, 3.0 * GIB);
    assert_contains(text_at(advice, "answer"), "Deduplicate d/clones with ZFS");
    advice = json_of("hiods-sim advise s --memory 1GiB --set vdo.index_memory=64GiB " AS_12_TIB);
    assert_exactly(sum_over_plan(advice, "memory_bytes"), 0);
}

/* Only dm-vdo finds the copies in `moved`, and only zstd shrinks `text`. Each rule fits in 4 GiB,
 * but the two do not. */
TEST(the_rules_share_the_budget_of_memory)
{
    const char *command = "hiods-sim advise d --data-size 8TiB --json --memory";
    output_of(SEEDED_NOISE "mkdir -p d/moved d/text; for n in 1 2 3 4; do (noise $((4 * n))K 1$n; "
                           "noise 1M 1) > d/moved/$n; (noise 64K 2$n; noise 448K 2) | basenc "
                           "--base16 -w 0 > d/text/$n.img; done; touch -d 2020-01-01 d/*/*");
    const json_t *advice = json_of("%s 6GiB", command);
    ck_assert_str_eq(text_at(planned_for(advice, "d/moved"), "option"), "vdo");
    ck_assert_str_eq(text_at(planned_for(advice, "d/text"), "option"), "zfs-dedup");
    assert_within(total_of(advice, "memory_high_bytes"), 4.0 * GIB, 6.0 * GIB);
    ck_assert_double_le(total_of(json_of("%s 4GiB", command), "memory_high_bytes"), 4.0 * GIB);
}

/* Outside ZFS, noise needs none of its reserve of 3%. That pays for a rule only if there is much
 * noise. */
TEST_EACH(a_rule_must_gain_a_hundredth_of_the_disk, 2)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir -p d/text d/media; noise %dK 1 > d/media/a; noise 2M 2 | "
                             "basenc --base16 -w 0 > d/text/a; hiods-sim advise d --data-size 1TiB "
                             "--set zfs.record_size=128KiB --json",
                _i ? 4096 : 256);
    ck_assert_uint_eq(json_array_size(json_object_get(advice, "rules")), 1 + (size_t)_i);
}

TEST(data_of_one_kind_gets_one_rule_which_is_the_choice)
{
    const json_t *advice =
        json_of(SEEDED_NOISE
                "mkdir -p d/a d/b; noise 1M 1 | tee d/a/x > d/b/x; hiods-sim advise d " AS_12_TIB);
    ck_assert_uint_eq(json_array_size(json_object_get(advice, "rules")), 1);
    ck_assert_str_eq(text_at(planned_for(advice, "d/a"), "option"), text_at(advice, "choice"));
    assert_near(number_in(planned_for(advice, "d/b"), "disk_bytes"),
                number_in(option_in(advice, text_at(advice, "choice")), "disk_bytes") / 2, 1e-6);
}

/* There are more places than a plan has parts. Each `day` has the same data, and no other has any.
 */
TEST(places_with_much_in_common_stay_together)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "for n in $(seq 10); do mkdir -p d/day$n d/own$n; noise 128K 99 > d/day$n/a; "
                     "noise 256K $n > d/own$n/a; done; touch -d 2020-01-01 d/*/*; "
                     "hiods-sim advise d --memory 6GiB --layout raidz1 " AS_12_TIB);
    for (int number = 1; number <= 10; number++) {
        ck_assert_str_eq(text_at(planned_for(advice, format("d/day%d", number)), "option"),
                         "zfs-dedup");
        ck_assert_str_eq(text_at(planned_for(advice, format("d/own%d", number)), "option"),
                         "zfs-compression");
    }
}

/* The two files share all but their start, at other offsets, so each alone has no duplicate. */
TEST(the_unseen_duplicates_of_a_share_do_not_pay_for_parting_two_copies)
{
    const json_t *advice =
        json_of(SEEDED_NOISE
                "mkdir -p d/1 d/2; for n in 1 2; do (noise $((260 * n))K $((n + 1)); noise 12M 1) "
                "> d/$n/a; done; hiods-sim advise d --read-share 50%% --data-size 1TiB --json");
    ck_assert_uint_eq(json_array_size(json_object_get(advice, "rules")), 1);
}

/* One folder's copies are reflinks already, and the other's are not. */
TEST_NEEDING(a_folder_is_credited_only_with_what_it_does_not_share_yet, 1,
             NEEDS_LOOP_DEVICES | NEEDS_XFS | NEEDS_TIME)
{
    const json_t *advice = json_of(
        ON_XFS
        "mkdir m/linked m/text; noise 2M 1 > m/linked/a; for n in 1 2 3; do cp --reflink "
        "m/linked/a m/linked/$n; done; "
        "seq 1000000 > m/text/a; sync -f m; hiods-sim advise m --data-size 1TiB --memory 0 --json");
    const json_t *linked = planned_for(advice, "m/linked");
    ck_assert_str_eq(text_at(linked, "option"), "none");
    assert_near(number_in(linked, "disk_bytes"), number_in(linked, "data_bytes") / 4, 0.01);
}

TEST(a_datasets_name_is_safe_in_a_shell_and_its_own)
{
    const json_t *advice = json_of("for name in 'a b' 'a;b' '$(x)' '-'; do mkdir -p \"d/$name\"; "
                                   "seq 9999 > \"d/$name/f\"; echo \"$name\" >> \"d/$name/f\"; "
                                   "done; hiods-sim advise d --layout raidz1 --memory 0 --json");
    static const char *const names[][2] = {{"d/$(x)", " tank/x\n"},
                                           {"d/-", " tank/data\n"},
                                           {"d/a b", " tank/a_b\n"},
                                           {"d/a;b", " tank/a_b-2\n"}};
    for (size_t at = 0; at < COUNT_OF(names); at++)
        assert_contains(sentences_in(planned_for(advice, names[at][0]), "commands"), names[at][1]);
}

TEST_EACH(backups_whose_copies_have_shifted_are_sent_to_a_backup_tool, 2)
{
    const char *answer = text_at(
        json_of(SEEDED_NOISE
                "mkdir -p d/dumps d/media; noise 2M 9 > d/media/a; for n in 1 2 3; do (noise $((n "
                "* %d)) 1$n; noise 2M 1) > d/dumps/$n; done; hiods-sim advise d --json",
                _i ? 4096 : 100),
        "answer");
    ck_assert_int_eq(strstr(answer, "The data in d/dumps looks like backups") != NULL, !_i);
    ck_assert_int_eq(strstr(answer, "variable chunks") != NULL, !_i);
}

/* `old` has four copies of 1 MiB. Its newer half has nothing new, so the rest of it is like its
 * average. With two newer copies of 2 MiB more, half of the rest is new. The newer half of all the
 * data, which is `media`, says nothing of either. */
TEST_EACH(the_rest_of_a_folder_is_like_its_own_newer_half, 2)
{
    const json_t *advice =
        json_of(SEEDED_NOISE
                "mkdir -p d/old d/media; noise 1M 1 | tee d/old/1 d/old/2 d/old/3 > d/old/4; %s "
                "touch -d 2020-01-01 d/old/[1-4]; noise 16M 2 > d/media/a; hiods-sim advise d "
                "--save s > /dev/null; hiods-sim advise s --data-size %dGiB --memory 1TiB --json",
                _i ? "noise 2M 3 | tee d/old/5 > d/old/6;" : "", _i ? 2400 : 2000);
    assert_near(number_in(planned_for(advice, "d/old"), "used_bytes"), (_i ? 400.0 : 100.0) * GIB,
                0.03);
}

/* The newer half is noise, so growth does not compress, whichever rule it is counted in. */
TEST(a_plan_does_not_gain_by_dividing_the_growth)
{
    const json_t *advice = json_of(
        SEEDED_NOISE
        "mkdir -p d/text d/media; for n in $(seq 32); do noise 30K 1$n; head -c 98K /dev/zero; "
        "done > d/text/a; touch -d 2020-01-01 d/text/a; noise 4M 1 > d/media/a; hiods-sim advise d "
        "--data-size 1TiB --growth 2 --set zfs.record_size=128KiB --json");
    assert_near(total_of(advice, "used_bytes"), (0.5 + 0.125 + 1) * TIB, 0.01);
}

/* A block has a sector of parity for each row, and is padded to a multiple of the parity and one.
 */
static const struct {
    uint32_t sectors, width, parity, allocated;
} raidz_blocks[] = {{1, 3, 1, 2},    {2, 3, 1, 4},      {2, 6, 2, 6},  {4, 6, 2, 6}, {32, 6, 2, 48},
                    {32, 10, 2, 42}, {256, 10, 2, 321}, {1, 11, 3, 4}, {0, 6, 2, 0}};

TEST_EACH(raidz_adds_parity_and_padding_to_each_block, COUNT_OF(raidz_blocks))
{
    ck_assert_uint_eq(
        zfs_allocated_sectors(raidz_blocks[_i].sectors,
                              (struct vdev_shape){raidz_blocks[_i].width, raidz_blocks[_i].parity}),
        raidz_blocks[_i].allocated);
}

/* 99 TB of noise, on drives of 10 TB that are filled to 80%. Alone that is 12.4 drives. On RAID-Z2
 * a record of 128 KiB takes 42 sectors in groups of 9 to 12, which is 16.3 drives. One of 8 KiB
 * takes 6 sectors in any group, which is 37.6 with its pointers. */
static const struct {
    const char *flags, *pool;
    int drives, today;
} purchases[] = {
    {"--layout single", "", 13, 13},
    {"--layout mirror", "", 26, 26},
    {"--layout raidz2 --set zfs.record_size=128KiB",
     "tank raidz2 DISK1 DISK2 DISK3 DISK4 DISK5 DISK6 DISK7 DISK8 DISK9 raidz2 DISK10 ", 18, 18},
    {"--layout raidz2 --set zfs.record_size=8KiB",
     "tank raidz2 DISK1 DISK2 DISK3 DISK4 raidz2 DISK5 ", 40, 18},
};

TEST_EACH(the_count_of_drives_has_free_space_parity_and_padding, COUNT_OF(purchases))
{
    const json_t *advice =
        json_of(SEEDED_NOISE "noise 4M 1 > disk; hiods-sim advise disk --data-size 99TB --drive "
                             "10TB --drive-price 250 %s --json",
                purchases[_i].flags);
    const json_t *purchase = json_object_get(advice, "purchase");
    assert_exactly(number_in(advice, "drives"), purchases[_i].drives);
    assert_exactly(number_in(purchase, "cost"), 250 * purchases[_i].drives);
    assert_exactly(number_in(purchase, "cost_today"), 250 * purchases[_i].today);
    assert_contains(sentences_in(purchase, "commands"), purchases[_i].pool);
    assert_contains(text_at(advice, "answer"),
                    format("Buy %d drives of 10 TB", purchases[_i].drives));
}

/* 16 TiB of noise takes 20 with a fifth free. */
TEST(drives_outside_zfs_become_an_array_and_a_volume)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; noise 4M 1 > d/a; hiods-sim advise d --data-size 16TiB "
                             "--layout mirror --drive 12TiB --json");
    const char *commands = sentences_in(json_object_get(advice, "purchase"), "commands");
    assert_contains(commands,
                    "mdadm --create /dev/md0 --run --level=10 --raid-devices=4 DISK1 DISK2 DISK3 "
                    "DISK4\nvgcreate vg /dev/md0\nlvcreate --name plain --size ");
    assert_near(strtod(strstr(commands, "--size ") + strlen("--size "), NULL), 20 << 20, 0.002);
    assert_contains(commands, "M vg\nmkfs.xfs /dev/vg/plain\nmount /dev/vg/plain /mnt/plain\n");
}

/* As two arrays, 6 TiB of noise and 1.5 of compressed text take a pair each, and the 7.5 in one
 * pool take two pairs as well. */
TEST(a_second_array_must_save_a_drive)
{
    const json_t *advice =
        json_of(MIX "rm -r d/clones; hiods-sim advise d --layout mirror --drive 8TiB " AS_12_TIB);
    assert_exactly(number_in(advice, "drives"), 4);
    ck_assert_uint_eq(
        json_array_size(json_object_get(json_object_get(advice, "purchase"), "arrays")), 1);
}

/* With drives of 1 TiB the plan's 6.4 TiB take 9, and compression's 9 TiB take 12. */
TEST(the_answer_says_what_the_memory_and_the_ssds_may_cost)
{
    const json_t *advice =
        json_of(MIX "hiods-sim advise d --layout single --drive 1TiB --drive-price 100 --memory "
                    "3GiB --set device.model=hdd --set vdo.index_memory=64GiB " AS_12_TIB);
    assert_exactly(number_in(advice, "drives"), 9);
    assert_contains(text_at(advice, "what_to_buy"),
                    "would take 12 drives, and not need the memory and the SSDs. So deduplicating "
                    "saves money only if the memory and the SSDs can be had for less than 300.");
    assert_contains(sentences_in(advice, "risks"),
                    "If one fails, all the data in the pool is lost.");
}

/* The database would do best with the clones' settings, which the other two rules lack. */
TEST(a_folder_without_duplicates_is_not_deduplicated)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir -p d/clones d/db d/text; for n in 1 2 3 4; do (noise 64K 2$n; noise "
                     "960K 2) | basenc --base16 -w 0 > d/clones/$n.img; done; noise 256K 3 | "
                     "basenc --base16 -w 0 > d/db/a.db; noise 60K 1 | base32 -w 0 > a; for n in "
                     "$(seq 80); do cat a; echo $n; done > d/text/a; touch -d 2020-01-01 d/*/*; "
                     "hiods-sim advise d --data-size 12TiB --layout raidz1 --json");
    ck_assert_str_eq(text_at(planned_for(advice, "d/clones"), "option"), "zfs-dedup");
    ck_assert_str_eq(text_at(planned_for(advice, "d/db"), "option"), "zfs-compression");
}

/* The table of 2^21 entries takes 256 MiB, three times. The 2^23 pointers of 43 bytes take 704 MiB
 * in their two copies. The vdev has room for twice that. */
TEST(on_hard_disks_the_dedup_table_gets_a_special_vdev)
{
    const char *command = "hiods-sim advise s --data-size 1TiB --set zfs.record_size=128KiB "
                          "--layout raidz2 --drive 200GB --set device.model=hdd --json";
    output_of(SEEDED_NOISE "noise 32M 1 > a; cat a a a a > disk; hiods-sim advise disk --save s");
    const json_t *purchase = json_object_get(json_of("%s", command), "purchase");
    assert_near(number_in(purchase, "special_vdev_bytes"), 2.0 * (768 + 704) * MIB, 0.01);
    assert_contains(sentences_in(purchase, "commands"), " special mirror SSD1 SSD2 SSD3\n");
    purchase = json_object_get(json_of("%s --set device.model=nvme", command), "purchase");
    assert_exactly(number_in(purchase, "special_vdev_bytes"), 0);
}

/* 1 TiB fits on the smallest group of 8 TB drives with or without deduplication. */
TEST(on_hard_disks_deduplication_must_save_more_than_its_hardware_costs)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "noise 1M 1 > a; cat a a a a > disk; hiods-sim advise disk "
                             "--data-size 1TiB --layout raidz2 --drive 8TB --json");
    ck_assert_str_eq(text_at(advice, "choice"), "zfs-compression");
    ck_assert_str_eq(text_at(option_in(advice, "zfs-dedup"), "obstacle"), "does not pay");
    assert_contains(
        text_at(
            json_of("hiods-sim advise disk --data-size 1TiB --layout mirror --drive 8TB --json"),
            "reasons"),
        "would save are worth less than the memory");
}

/* Deduplicating the clones saves a sixth of the disk, but no drive of these, and needs SSDs. */
TEST(on_hard_disks_a_plan_must_lower_the_outlay)
{
    const char *command =
        "hiods-sim advise d --layout raidz2 --drive 16TiB --memory 3GiB " AS_12_TIB;
    output_of(MIX);
    assert_exactly(total_of(json_of("%s", command), "memory_bytes"), 0);
    ck_assert_double_gt(total_of(json_of("%s --set device.model=nvme", command), "memory_bytes"),
                        0);
}

/* The pair of copies saves more disk than its table costs, but the clones alone save the drive. */
TEST(the_answer_names_a_plan_with_less_memory_and_no_more_drives)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir -p d/clones d/pair; for n in $(seq 16); do noise 256K 1 > d/clones/$n; "
                     "done; noise 4M 2 > d/pair/a; noise 2M 2 > d/pair/b; touch -d 2020-01-01 "
                     "d/*/*; hiods-sim advise d --data-size 8TiB --layout raidz1 --drive 4TiB "
                     "--set device.model=nvme --set zfs.record_size=16KiB --json");
    assert_contains(text_at(advice, "what_to_buy"),
                    "of memory would take no more drives than this one");
}

/* btrfs's zstd halves hexadecimal noise, and ZFS is held to LZ4, which does not. */
TEST_EACH(a_rule_does_not_put_a_database_on_btrfs, 2)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir -p d/a d/clones; noise 2M 1 | basenc --base16 -w 0 > d/a/x.%s; for n "
                     "in $(seq 8); do noise 1M 99 > d/clones/$n; done; touch -d 2020-01-01 d/*/*; "
                     "hiods-sim advise d --data-size 12TiB --set zfs.compression=lz4 --json",
        _i ? "db" : "log");
    ck_assert_int_eq(
        strcmp(text_at(planned_for(advice, "d/a"), "option"), "btrfs-compression") == 0, !_i);
}

TEST(the_page_has_the_date_the_host_the_users_units_and_three_whole_risks)
{
    const json_t *advice = json_of(MIX "hiods-sim advise d --data-size 20TB --layout mirror "
                                       "--drive 8TB --drive-price 180 -o page --json");
    const char *first = output_of("sed '/class=details/q' page"), *page = output_of("cat page");
    assert_contains(first, output_of("printf 'Made on %%s, on the host %%s, from a scan of d.' "
                                     "$(date -r page +%%F) $(hostname)"));
    assert_contains(first, "20 TB of data");
    assert_contains(first, "Cost of the drives");
    assert_contains(first, format("As a first guess, buy %.0f drives of 8 TB for",
                                  number_in(advice, "drives")));
    ck_assert_str_eq(output_of("sed '/class=details/q' page | grep -c '^<li>.*[.]</li>$'"), "3\n");
    ck_assert(!strstr(page, "TiB") && !strstr(page, "…") && !strchr(page, '`'));
    const json_t *clones = json_array_get(json_object_get(advice, "places"), 0);
    ck_assert_str_eq(text_at(clones, "name"), "d/clones");
    assert_exactly(number_in(clones, "alone_bytes"), 11 * 128 * KIB);
    assert_exactly(number_in(clones, "repeated_bytes"), 21 * 128 * KIB);
}
