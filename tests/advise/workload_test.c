/* `advise --workload`, which replays a trace without content on the planned system. */
#include "tests/support/advice.h"

#include <stdlib.h>

/* `trace COUNT GAP_US OP BYTES` prints a log of fio, of requests at scattered places. */
#define TRACE                                                                                      \
    "trace() { awk -v n=$1 -v gap=$2 -v op=$3 -v bytes=$4 'BEGIN { print \"fio version 3 "         \
    "iolog\"; "                                                                                    \
    "for (i = 0; i < n; i++) printf \"%%d f %%s %%.0f %%d\\n\", i * gap, op, i * 7919 %% 1000003 " \
    "* 131072, bytes }'; }; "
#define COPIES                                                                                     \
    SEEDED_NOISE "mkdir d; for n in 1 2 3 4; do (noise 128K 1$n; noise 896K 1) > d/$n; done; "     \
                 "touch -d 2020-01-01 d/*; "

static double figure_of(const json_t *advice, const char *name, const char *key)
{
    return number_in(option_in(advice, name), key);
}

static double setting_of(const json_t *advice, const char *name, const char *key)
{
    return strtod(text_at(json_object_get(option_in(advice, name), "replay_settings"), key), NULL);
}

/* 21 of the 32 records are duplicates. Of 2^23 records in 1 TiB, 4 in 32 are unique and 7 shared.
 */
TEST(the_workload_gets_the_duplicates_and_the_tables_of_the_planned_data)
{
    const json_t *advice =
        json_of(COPIES TRACE "trace 50 1000 write 131072 > t; hiods-sim advise d --data-size 1TiB "
                             "--set zfs.record_size=128KiB --workload t --json");
    assert_near(setting_of(advice, "zfs-dedup", "existing.duplicate_share"), 21.0 / 32, 0.001);
    assert_near(setting_of(advice, "zfs-dedup", "zfs.existing_entries"), 4 << 18, 0.05);
    assert_near(setting_of(advice, "zfs-dedup", "zfs.existing_shared_entries"), 7 << 18, 0.05);
    assert_near(setting_of(advice, "vdo", "existing.duplicate_share"), 21.0 / 32, 0.001);
    assert_exactly(setting_of(advice, "vdo", "cpu.threads"), 4);
    ck_assert_str_eq(
        text_at(json_object_get(option_in(advice, "vdo"), "replay_settings"), "cpu.hash"),
        "xxhash");
    ck_assert(
        json_is_null(json_object_get(option_in(advice, "btrfs-compression"), "latency_p99_us")));
    ck_assert_str_eq(sentences_in(advice, "warnings"), "");
}

TEST(the_guides_capture_of_queued_requests_gives_no_warning)
{
    const json_t *advice =
        json_of(COPIES "for n in $(seq 50); do echo \"254,0 0 $n $n.000000000 150 Q RS $((n * "
                       "4096)) + 16 [fio]\"; done > t; hiods-sim advise d --workload t --json");
    ck_assert_double_gt(figure_of(advice, "none", "latency_p99_us"), 0);
    ck_assert_str_eq(sentences_in(advice, "warnings"), "");
}

/* A lookup that misses reads a leaf from the hard disk, in about 8 ms. */
TEST(a_table_that_outgrows_the_memory_slows_zfs_down)
{
    const char *command =
        "hiods-sim advise d --data-size 20TB --set zfs.record_size=4KiB --set device.model=hdd "
        "--set zfs.dirty_data_max=8MiB --set replay.queue_depth=4 --workload t --json";
    output_of(COPIES "awk 'BEGIN { print \"fio version 3 iolog\"; for (i = 0; i < 200; i++) print "
                     "i, \"f write\", i * 131072, 131072 }' > t");
    double roomy = figure_of(json_of("%s --memory 1TiB", command), "zfs-dedup", "iops"),
           tight = figure_of(json_of("%s --memory 1GiB", command), "zfs-dedup", "iops");
    ck_assert_double_gt(roomy, 20 * tight);
}

/* The recording's own table fits in any memory. Its flushes overload one hard disk with any table,
 * so the slowdown shows far more in the median than in the p99. */
TEST_NEEDING(a_recording_is_replayed_at_the_planned_size_and_with_real_threads, 1, NEEDS_TIME)
{
    const char *command = "hiods-sim advise $ROOT/traces/debian.trace.xz --json";
    const char *on_disk = "--data-size 20TB --set device.model=hdd";
    const json_t *tight = json_of("%s %s --memory 1GiB", command, on_disk),
                 *roomy = json_of("%s %s --memory 64GiB", command, on_disk);
    ck_assert_double_gt(figure_of(tight, "zfs-dedup", "latency_p99_us"),
                        1.3 * figure_of(roomy, "zfs-dedup", "latency_p99_us"));
    ck_assert_double_gt(figure_of(tight, "zfs-dedup", "latency_p50_us"),
                        100 * figure_of(roomy, "zfs-dedup", "latency_p50_us"));
    ck_assert_double_lt(figure_of(json_of("%s --data-size 2TB", command), "vdo", "latency_p99_us"),
                        10000);
}

/* Text compresses best in large records, but a read of 4 KiB then waits for zstd to expand a whole
 * one, which at 800 MB/s takes 1.3 ms for 1 MiB and 164 us for 128 KiB. */
TEST(a_choice_that_would_miss_the_goal_is_not_made)
{
    const char *command = "hiods-sim advise d --data-size 1TiB --memory 0 --set "
                          "zfs.compression=zstd --workload t --json";
    output_of(SEEDED_NOISE TRACE "mkdir d; noise 60K 1 | base32 -w 0 > a; for n in $(seq 32); do "
                                 "cat a; echo $n; done > d/a; trace 300 10000 read 4096 > t");
    ck_assert_str_eq(text_at(option_in(json_of("%s", command), "zfs-compression"), "settings"),
                     "zstd, 1 MiB records");
    const json_t *advice = json_of("%s --set controller.target_latency=900us", command);
    ck_assert_str_eq(text_at(advice, "choice"), "zfs-compression");
    ck_assert_str_ne(text_at(option_in(advice, "zfs-compression"), "settings"),
                     "zstd, 1 MiB records");
    ck_assert_double_le(figure_of(advice, "zfs-compression", "latency_p99_us"), 900);
    assert_contains(text_at(advice, "reasons"),
                    "meet the goal of 900 us for the p99. With records of 1 MiB");
    ck_assert_str_eq(text_at(option_in(advice, "btrfs-compression"), "obstacle"), "speed unknown");
    advice = json_of("%s --set controller.target_latency=10us", command);
    ck_assert_str_eq(text_at(advice, "choice"), "none");
    assert_contains(text_at(advice, "answer"), "No option meets the goal of 10 us");
    assert_contains(text_at(advice, "reasons"), "The p99 of ZFS with compression alone, at");
}

/* The disk image holds all the data to 128 KiB, which meets the goal. A rule for the text alone
 * would have records of 1 MiB, which do not. */
TEST(a_plan_with_a_rule_that_would_miss_the_goal_is_not_made)
{
    const char *command = "hiods-sim advise d --data-size 1TiB --memory 0 --set "
                          "zfs.compression=zstd --workload t --json";
    output_of(
        SEEDED_NOISE TRACE
        "mkdir -p d/text d/vm; noise 60K 1 | base32 -w 0 > a; for n in $(seq 32); do cat a; echo "
        "$n; done > d/text/a; noise 1M 2 | base32 > d/vm/a.img; trace 300 10000 read 4096 > t");
    ck_assert_str_eq(text_at(planned_for(json_of("%s", command), "d/text"), "settings"),
                     "zstd, 1 MiB records");
    const json_t *advice = json_of("%s --set controller.target_latency=900us", command);
    ck_assert_double_le(number_in(json_object_get(advice, "plan_total"), "latency_p99_us"), 900);
    ck_assert_str_eq(text_at(planned_for(advice, "d/text"), "option"), "zfs-compression");
    assert_contains(text_at(advice, "reasons"), "Another plan would need only");
}

/* The table for all the data does not fit, and is slow in what memory there is. That of the copies
 * fits. */
TEST(a_goal_that_the_plan_meets_does_not_change_it)
{
    const char *command = "hiods-sim advise d --data-size 12TiB --memory 4GiB --layout raidz2 "
                          "--drive 4TB --set zfs.record_size=128KiB --workload t --json";
    output_of(COPIES TRACE "mkdir d/copies d/media; mv d/[1-4] d/copies; noise 8M 7 > d/media/a; "
                           "trace 100 20000 write 131072 > t");
    const json_t *free_plan = json_of("%s", command);
    ck_assert_str_eq(text_at(planned_for(free_plan, "d/copies"), "option"), "zfs-dedup");
    double p99_us = number_in(json_object_get(free_plan, "plan_total"), "latency_p99_us");
    const json_t *advice =
        json_of("%s --set controller.target_latency=%.0fus", command, 1.1 * p99_us + 1);
    ck_assert_str_eq(text_at(planned_for(advice, "d/copies"), "option"), "zfs-dedup");
}

/* A read of 4 KiB takes one disk of an ordinary RAID, and all the data disks of a RAID-Z. */
TEST(on_raidz_zfs_gets_a_special_vdev_to_meet_the_goal_or_else_gives_way_to_ordinary_raid)
{
    const char *command =
        "hiods-sim advise d --data-size 40TB --memory 0 --layout raidz2 --drive 8TB --set "
        "zfs.record_size=128KiB --set controller.target_latency=50ms --workload t --json";
    output_of(COPIES TRACE "trace 300 8000 read 4096 > t");
    const json_t *advice = json_of("%s", command);
    ck_assert_str_eq(text_at(advice, "choice"), "zfs-compression");
    assert_exactly(number_in(json_object_get(advice, "purchase"), "special_vdev_drives"), 3);
    const char *summary = text_at(json_of("%s --set zfs.special_vdev=false", command), "summary");
    assert_contains(summary, "ZFS on RAID-Z would miss the goal of 50 ms");
    ck_assert(!strstr(summary, "No option"));
}

/* Without SSDs, most of the 250 reads a second also fetch an indirect block, which is more than one
 * group serves. Records of 8 KiB take more drives than today's way. */
TEST(a_pool_that_would_fall_behind_gets_a_special_vdev_and_the_page_says_what_is_worse)
{
    const char *command = "hiods-sim advise d --data-size 20TB --memory 0 --layout raidz2 --drive "
                          "12TB --workload t -o page --json";
    output_of(SEEDED_NOISE TRACE "mkdir d; noise 4M 1 > d/a; trace 900 4000 read 4096 > t");
    assert_exactly(
        number_in(json_object_get(json_of("%s --set zfs.record_size=128KiB", command), "purchase"),
                  "special_vdev_drives"),
        3);
    json_of("%s --set zfs.record_size=128KiB --set zfs.special_vdev=false", command);
    assert_contains(output_of("grep class=headline page"), "The plan is slower");
    assert_contains(text_at(json_of("%s --set zfs.record_size=8KiB", command), "what_to_buy"),
                    "today's way is the cheaper one");
    assert_contains(output_of("grep class=headline page"), "as today would cost less");
}

/* The goal is these multiples of the p99. */
static const struct {
    int requests;
    double goal;
    const char *headline;
} verdicts[] = {{1000, 2, "In simulation, the plan meets your goal"},
                {1000, 1.5, "by less than the simulator"},
                {900, 2, "too few requests"},
                {1000, 0.5, "Do not buy yet"}};

TEST_EACH(the_page_says_how_surely_the_goal_is_met, COUNT_OF(verdicts))
{
    double p99_us =
        figure_of(json_of(SEEDED_NOISE TRACE "noise 1M 1 > disk; trace %d 1000 read 4096 > t; "
                                             "hiods-sim advise disk --workload t --json",
                          verdicts[_i].requests),
                  "none", "latency_p99_us");
    const char *page =
        output_of("hiods-sim advise disk --workload t --set controller.target_latency=%.0fus -o "
                  "page > out; grep '<p class=\\(headline\\|signature\\)' page",
                  verdicts[_i].goal * p99_us);
    assert_contains(page, verdicts[_i].headline);
    ck_assert_int_eq(strstr(page, "Approved by") != NULL, verdicts[_i].goal > 1);
}

/* Each record has 30 KiB of noise, and so takes 8 sectors of its 32. */
TEST(the_workload_gets_the_compression_of_the_data_and_the_special_vdev)
{
    const json_t *advice =
        json_of(SEEDED_NOISE TRACE
                "mkdir d; for n in $(seq 8); do noise 30K $n; head -c 98K /dev/zero; done > d/a; "
                "trace 50 1000 write 131072 > t; hiods-sim advise d --data-size 1TiB --layout "
                "mirror --drive 8TB --set zfs.record_size=128KiB --workload t --json");
    const json_t *settings = json_object_get(option_in(advice, "zfs-dedup"), "replay_settings");
    assert_exactly(setting_of(advice, "zfs-dedup", "existing.stored_share"), 0.25);
    ck_assert_str_eq(text_at(settings, "compression.largest"), "1KiB");
    ck_assert(json_object_get(settings, "zfs.special_vdev") &&
              json_object_get(settings, "metadata.device"));
}

/* One hard disk serves about 150 scattered reads a second, and the 26 of these mirrors far more. */
TEST(the_workload_runs_on_the_planned_drives)
{
    const char *command =
        "hiods-sim advise disk --data-size 99TB --set device.model=hdd --workload t --json";
    output_of(SEEDED_NOISE TRACE "noise 1M 1 > disk; trace 600 2000 read 4096 > t");
    ck_assert_double_gt(figure_of(json_of("%s", command), "none", "latency_p99_us"), 1e6);
    assert_within(
        figure_of(json_of("%s --layout mirror --drive 10TB", command), "none", "latency_p99_us"),
        5e3, 40e3);
}
