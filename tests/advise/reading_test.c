/* Reading a share of the data, and keeping a scan. */
#include "tests/support/advice.h"

#include "advise/page/tables.h"

/* Three copies of 16 MiB, and 8 MiB more. */
#define COPIES SEEDED_NOISE "mkdir d; noise 16M 1 | tee d/a d/b > d/c; noise 8M 2 > d/d; "
#define CHECKPOINTS "ls $XDG_CACHE_HOME/hiods-sim | cut -d. -f2 | xargs"
/* Prints the bytes that the command read from the files in `d`. */
#define COUNTING_READS                                                                             \
    "counted() { (\"$@\" > answer; awk '/^rchar/ { print $2 }' /proc/$BASHPID/io); }; "

static void assert_holds(const json_t *advice, const char *name, double bytes)
{
    ck_assert_double_le(bound_of(advice, name, "low"), bytes);
    ck_assert_double_ge(bound_of(advice, name, "high"), bytes);
}

static double width_of(const json_t *advice)
{
    return bound_of(advice, "vdo", "high") - bound_of(advice, "vdo", "low");
}

TEST(a_share_is_read_of_all_the_data_and_the_interval_narrows_as_reading_goes_on)
{
    double read = atof(
        output_of(COPIES COUNTING_READS "counted hiods-sim advise d --read-share 25%% --json"));
    const json_t *quarter = json_of("cat answer");
    assert_near(number_in(quarter, "read_bytes"), 14 * MIB, 0.35);
    ck_assert_double_eq_tol(read, number_in(quarter, "read_bytes"), 1.0 * MIB);
    assert_exactly(number_in(quarter, "measured_bytes"), 56 * MIB);
    assert_exactly(number_in(quarter, "files"), 4);
    assert_exactly(stored_by(quarter, "none"), 56 * MIB);
    assert_exactly(bound_of(quarter, "none", "high"), 56 * MIB);
    assert_holds(quarter, "zfs-compression", 56 * MIB);
    assert_holds(quarter, "zfs-dedup", 24 * MIB);
    assert_holds(quarter, "vdo", 24 * MIB);
    assert_holds(quarter, "duperemove", 24 * MIB);
    assert_contains(text_at(quarter, "answer"), "(from ");
    ck_assert_str_eq(output_of(CHECKPOINTS), "answered\n");

    const json_t *more = json_of("hiods-sim advise d --read-share 75%% --json");
    assert_holds(more, "vdo", 24 * MIB);
    ck_assert_double_lt(width_of(more), width_of(quarter) / 2);
    assert_contains(sentences_in(more, "notes"), "used a checkpoint");
    const json_t *afresh =
        json_of("XDG_CACHE_HOME=other hiods-sim advise d --read-share 75%% --json -j1");
    assert_exactly(stored_by(more, "vdo"), stored_by(afresh, "vdo"));
    assert_exactly(number_in(more, "read_bytes"), number_in(afresh, "read_bytes"));

    const json_t *all = json_of("hiods-sim advise d --read-share 100%% --json");
    assert_exactly(stored_by(all, "vdo"), 24 * MIB);
    ck_assert_double_eq(width_of(all), 0);
    ck_assert_str_eq(output_of(CHECKPOINTS), "\n");
}

/* Scaling up the distinct blocks that were seen would give 24 MiB. */
TEST(copies_at_other_offsets_are_estimated)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; for n in 1 2; do (noise $((4 * n))K $((n + 1)); noise 16M "
                             "1) > d/$n; done; hiods-sim advise d --read-share 50%% --json");
    assert_holds(advice, "vdo", 16 * MIB + 12 * KIB);
    ck_assert_double_lt(bound_of(advice, "vdo", "high"), 22 * MIB);
}

/* A qcow2's clusters are whole blocks, so dm-vdo finds the same duplicates in it as in the disk
 * inside. But each view has a sample of its own, and with these seeds the disks' sample happens to
 * look better. */
TEST(noise_is_no_reason_to_convert_images)
{
    ck_assert_str_eq(
        output_of(SEEDED_NOISE
                  "mkdir d; for n in 1 2; do (noise $((260 * n))K $((n + 1)); noise 8M 1) > raw; "
                  "qemu-img convert -O qcow2 raw d/$n.qcow2; done; for seed in 1 6; do "
                  "hiods-sim advise d --read-share 30%% --data-size 1TiB --set seed=$seed --json; "
                  "done | jq '.options[].needs_raw_disks' | grep -c false"),
        "12\n");
}

/* Of 256 units, half are zeros. The standard error of a quarter is 32 MiB sqrt(0.75 / 4 / 64). */
TEST(the_interval_of_compression_alone_has_the_noise_of_the_units)
{
    const json_t *advice = json_of(
        SEEDED_NOISE
        "(noise 16M 1; head -c 16M /dev/zero) > x; hiods-sim advise x --read-share 25%% --json");
    assert_holds(advice, "zfs-compression", 16 * MIB);
    assert_near(bound_of(advice, "zfs-compression", "high") - stored_by(advice, "zfs-compression"),
                2.04 * 32 * MIB * sqrt(0.75 / 4 / 64), 0.35);
}

TEST(sketches_of_the_same_share_find_the_copies_between_them)
{
    const json_t *merged =
        json_of(COPIES "hiods-sim advise d/[ad] --read-share 50%% --save one > log; "
                       "hiods-sim advise d/[bc] --read-share 50%% --save two > log; hiods-sim "
                       "advise one two --json");
    assert_exactly(number_in(merged, "measured_bytes"), 56 * MIB);
    assert_holds(merged, "vdo", 24 * MIB);
    ck_assert_double_lt(bound_of(merged, "vdo", "high"), 32 * MIB);
}

TEST(an_answered_share_of_data_that_has_changed_is_read_again)
{
    const json_t *advice = json_of(COPIES "hiods-sim advise d --read-share 25%% > log; rm d/b d/c; "
                                          "hiods-sim advise d --read-share 25%% --json");
    assert_exactly(number_in(advice, "measured_bytes"), 24 * MIB);
    ck_assert_str_eq(sentences_in(advice, "warnings"), "");
}

static const struct {
    const char *change, *flags, *key, *said;
} later_scans[] = {
    {"noise 16M 3 > d/b", "", "notes", "its checkpoint was not used"},
    {"rm d/b", "", "notes", "its checkpoint was not used"},
    {"noise 16M 3 > d/b", "--time-limit 1h", "warnings", "about 29% of the data"},
    {"rm d/b", "--time-limit 1h", "warnings", "about 29% of the data"},
    {"noise 1M 3 > d/e", "", "warnings", "about 2% of the data"},
};

/* A file is 16 of the 56 MiB. */
TEST_EACH(reading_on_depends_on_how_much_has_changed, COUNT_OF(later_scans))
{
    const json_t *advice =
        json_of(COPIES "hiods-sim advise d --read-share 10%% > log; sleep 0.02; %s; "
                       "hiods-sim advise d --read-share 15%% %s --json",
                later_scans[_i].change, later_scans[_i].flags);
    assert_contains(sentences_in(advice, later_scans[_i].key), later_scans[_i].said);
}

/* Files of 64 KiB are too short for duperemove's usual blocks. With this seed, no file is read
 * together with its renamed copy, so smaller blocks seem to gain nothing. */
TEST(an_interval_allows_for_settings_that_did_not_seem_best)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir d; noise 16M 1 > all; split -b 64K all d/a; split -b 64K all d/b; "
                     "hiods-sim advise d --read-share 4%% --set seed=1 --json");
    ck_assert_str_eq(text_at(option_in(advice, "duperemove"), "settings"), "128 KiB blocks");
    assert_holds(advice, "duperemove", 16 * MIB);
    ck_assert(json_is_false(json_object_get(advice, "is_settled")));
}

/* Only records of 4 KiB find the shifted copy, and for 1 TiB their table takes over 10 GiB. */
TEST(an_interval_leaves_out_settings_that_cannot_fit)
{
    const json_t *advice = json_of(
        SEEDED_NOISE
        "mkdir d; for n in 1 2; do (noise $((4 * n))K $((n + 1)); noise 16M 1) > d/$n; done; "
        "hiods-sim advise d --read-share 50%% --data-size 1TiB --memory 3GiB --json");
    const json_t *low = json_object_get(option_in(advice, "zfs-dedup"), "sample_low");
    ck_assert_double_gt(number_in(low, "stored_bytes"), 0.75 * TIB);
}

TEST(a_lopsided_interval_is_shown_by_its_ends)
{
    const json_t *rows = keep_json(advice_options_table(
        json_of("echo '{\"options\": [{\"name\": \"x\", \"title\": \"x\", \"settings\": \"\", "
                "\"stored_bytes\": 100, \"disk_bytes\": 100, "
                "\"sample_low\": {\"stored_bytes\": 89, \"disk_bytes\": 89}, "
                "\"sample_high\": {\"stored_bytes\": 101, \"disk_bytes\": 110}}]}'")));
    ck_assert_str_eq(text_at(json_array_get(rows, 0), "stored"), "100 B (89 B to 101 B)");
    ck_assert_str_eq(text_at(json_array_get(rows, 0), "disk"), "100 B ±11%");
}

TEST(the_share_that_is_advised_for_unequal_sketches_lets_them_merge)
{
    assert_contains(
        shell(COPIES
              "hiods-sim advise d/a --read-share 12.34%% --save one > log; "
              "hiods-sim advise d/d --read-share 10%% --save two > log; hiods-sim advise one two")
            .err,
        "--read-share 12.4%");
    output_of("hiods-sim advise d/a --read-share 12.4%% --save one; hiods-sim advise d/d "
              "--read-share 12.4%% --save two; hiods-sim advise one two");
}

TEST(advice_on_a_sketch_of_a_share_says_to_scan_again)
{
    const json_t *advice = json_of(
        SEEDED_NOISE "mkdir d; noise 8M 1 > d/a; hiods-sim advise d --read-share 12%% > log; "
                     "hiods-sim advise d --read-share 10%% --save s --json");
    assert_contains(sentences_in(advice, "warnings"), "the sketch has 12% of the data");
    assert_contains(text_at(json_of("hiods-sim advise s --growth 1000x --json"), "answer"),
                    "Scan the data of each input again with --read-share 36%");
}

/* At 24 MB a second, all of it would take 2.4 s. */
TEST(a_time_limit_gives_an_answer_from_what_fits)
{
    struct outcome outcome =
        shell(COPIES "hiods-sim advise d --time-limit 1.2s --read-limit 24MB/s --json > answer");
    const json_t *advice = json_of("cat answer");
    ck_assert_double_lt(number_in(advice, "read_bytes"), 30e6);
    assert_holds(advice, "zfs-compression", 56 * MIB);
    assert_contains(outcome.err, "of the data, ");
    assert_exactly(stored_by(json_of("hiods-sim advise d --time-limit 1h --json"), "vdo"),
                   24 * MIB);
}

/* The first pass reads about 8 MiB, and the second is stopped. */
TEST(a_stopped_scan_of_a_share_answers_from_its_last_whole_pass)
{
    const json_t *advice = json_of(
        COPIES
        "hiods-sim advise d --read-share 100%% --read-limit 8MB/s --json > answer 2> said & " AWAIT(
            "grep -q after said") "sleep 0.4; kill -TERM $!; wait $! && cat answer");
    assert_exactly(number_in(advice, "read_share"), 8.0 / 56);
    assert_contains(sentences_in(advice, "warnings"), "interrupted, so this answer rests on 14%");
    assert_exactly(
        stored_by(advice, "vdo"),
        stored_by(
            json_of("XDG_CACHE_HOME=other hiods-sim advise d --json --read-share %.17g", 8.0 / 56),
            "vdo"));
    /* The rest of the second pass would take minutes. */
    advice = json_of("timeout 9 hiods-sim advise d --time-limit 0.2s --read-limit 100KB/s --json");
    assert_exactly(number_in(advice, "read_share"), 8.0 / 56);
    advice = json_of("hiods-sim advise d --read-share 100%% --json");
    assert_exactly(stored_by(advice, "vdo"), 24 * MIB);
    assert_exactly(stored_by(advice, "zfs-compression"), 56 * MIB);
}

TEST(too_small_a_share_says_how_much_to_read)
{
    /* Every copy lies at another offset, so it is hard to see. */
    const json_t *advice = json_of(
        SEEDED_NOISE
        "mkdir d; for n in 1 2; do (noise $((4 * n))K $((n + 1)); noise 16M 1) > d/$n; done; "
        "hiods-sim advise d --read-share 2%% --growth 1000x --json");
    assert_contains(text_at(advice, "answer"), "cannot settle the choice");
    assert_contains(text_at(advice, "answer"), "Run the command again with --read-share 10%");
    ck_assert(!strstr(sentences_in(advice, "notes"), "unique"));
    assert_exactly(
        number_in(json_of("rm d/*; seq 9999 > d/x; hiods-sim advise d --read-share 0.001%% --json"),
                  "read_bytes"),
        12 * 4096);
    ck_assert_str_eq(output_of("stat -c %%a $XDG_CACHE_HOME/hiods-sim"), "700\n");
}

/* The scan is stopped once it has read at least 2 MiB of d/a. */
#define STOPPED_BY(signal)                                                                         \
    "hiods-sim advise d --read-limit 8MB/s 2> said & "                                             \
    "until [ $(awk '/^rchar/ { print $2 }' /proc/$!/io) -gt 4500000 ]; do sleep 0.02; done; kill " \
    "-" signal " $!; wait $! || true; "

TEST(a_hang_up_keeps_the_scan)
{
    assert_contains(output_of(COPIES STOPPED_BY("HUP") "cat said"), "the same command goes on");
    double read = atof(
        output_of(COUNTING_READS "counted hiods-sim advise d --json --set vdo.compression=false"));
    ck_assert_double_lt(read, 55 * MIB);
    const json_t *advice = json_of("cat answer");
    assert_exactly(stored_by(advice, "vdo"), 24 * MIB);
    assert_exactly(stored_by(advice, "none"), 56 * MIB);
    assert_exactly(number_in(advice, "files"), 4);
    ck_assert_str_eq(sentences_in(advice, "warnings"), "");
}

TEST(what_reading_found_before_a_stop_is_still_said)
{
    assert_contains(output_of(COPIES "printf Salted__ | dd of=d/a conv=notrunc 2> log; " STOPPED_BY(
                        "TERM") "hiods-sim advise d 2>&1"),
                    "1 file is encrypted: d/a");
}

static const char *const changes[] = {"mv d/a d/z", "cp d/d d/0", "truncate -s 4K d/a"};

TEST_EACH(going_on_after_the_files_have_changed_gives_a_warning_with_the_age, COUNT_OF(changes))
{
    const json_t *advice =
        json_of(COPIES STOPPED_BY(
                    "TERM") "%s; hiods-sim advise d --save s > log; hiods-sim advise s --json",
                changes[_i]);
    assert_contains(sentences_in(advice, "warnings"),
                    " s ago, and files may have been added, renamed or changed");
}

TEST_NEEDING(a_killed_scan_goes_on_from_its_last_checkpoint, 1, NEEDS_TIME)
{
    double read = atof(output_of(
        COPIES COUNTING_READS
        "qemu-img convert -O qcow2 d/a d/0.qcow2; hiods-sim advise d --read-limit 5MB/s & " AWAIT(
            "ls $XDG_CACHE_HOME/*/*.unfinished > log 2>&1") "kill -KILL $!; wait; counted "
                                                            "hiods-sim advise d --json"));
    const json_t *resumed = json_of("cat answer"), *whole = json_of("hiods-sim advise d --json");
    ck_assert_double_lt(read, 80 * MIB);
    assert_contains(sentences_in(resumed, "notes"), "used a checkpoint");
    ck_assert(json_equal(json_object_get(resumed, "places"), json_object_get(whole, "places")));
    assert_exactly(stored_by(resumed, "zfs-dedup"), stored_by(whole, "zfs-dedup"));
    assert_exactly(number_in(resumed, "today_bytes"), number_in(whole, "today_bytes"));
}

static const char *const doomed[][2] = {
    {"--save /proc/none/s", "/proc/none"},
    {"-o d", "it is a folder"},
    {"-o d/a/page", "d/a"},
    {"--data-size 20", "give the unit too"},
    {"--data-size 20MiB", "less than the 56 MiB"},
    {"--growth 1000000x --data-size 1TiB", "over 4 PiB"},
    {"cut", "cut: the sketch is damaged"},
    {"s --set seed=7", "another seed"},
    {"s", "would pass for duplicates"},
};

/* At this rate, a scan would outlast the test. */
TEST_EACH(what_would_fail_after_the_scan_fails_before_it, COUNT_OF(doomed))
{
    struct outcome outcome = shell(
        COPIES "head -c 4K d/a > d/e; hiods-sim advise d/e --save s > log; head -c -9 s > cut; "
               "timeout 9 hiods-sim advise d --read-limit 10KB/s %s",
        doomed[_i][0]);
    ck_assert(outcome.status == 1 || outcome.status == 2);
    assert_contains(outcome.err, doomed[_i][1]);
}

static const char *const full_outputs[] = {"--save /dev/full", "-o /dev/full", "> /dev/full"};

TEST_EACH(a_scan_is_kept_until_its_outputs_are_written, COUNT_OF(full_outputs))
{
    struct outcome outcome = shell(COPIES "hiods-sim advise d %s", full_outputs[_i]);
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "the scan has been kept");
    ck_assert_double_lt(atof(output_of(COUNTING_READS "counted hiods-sim advise d --json")),
                        4 * MIB);
    assert_exactly(stored_by(json_of("cat answer"), "vdo"), 24 * MIB);
    ck_assert_str_eq(output_of(CHECKPOINTS), "\n");
}

/* The released checkpoint is of `seq 400000` in d/x, and was saved after 2 MiB. Zeros now replace
 * the first MiB, and would show if it were read again. */
TEST(a_checkpoint_of_version_1_is_gone_on_with)
{
    const json_t *advice =
        json_of("mkdir d; seq 400000 > d/x; hiods-sim advise d > /dev/full || true; kept=$(ls "
                "$XDG_CACHE_HOME/*/*); rm $kept; "
                "xz -dc $ROOT/tests/released/checkpoint-1.bin.xz > ${kept%%.*}.unfinished; dd "
                "if=/dev/zero of=d/x bs=1M count=1 conv=notrunc 2> log; "
                "hiods-sim advise d --set vdo.compression=false --json");
    assert_exactly(number_in(advice, "measured_bytes"), 657 * 4096);
    assert_exactly(stored_by(advice, "duperemove"), 657 * 4096);
    assert_exactly(stored_by(advice, "vdo"), 657 * 4096);
}
