/* `advise`, on data whose savings are known by construction. */
#include "tests/support/advice.h"

#define NOISE(size) "head -c " size " /dev/urandom"
/* `a` and `b` share 8 MiB. `a` has 4 MiB of its own, and `b` 2 MiB. */
#define TWO_FOLDERS                                                                                \
    "mkdir -p d/a d/b; " NOISE("8M") " | tee d/a/x > d/b/x; " NOISE("4M") " > d/a/y; " NOISE(      \
        "2M") " > d/b/z; "

static void assert_counts_two_folders(const json_t *advice)
{
    assert_exactly(stored_by(advice, "none"), 22 * MIB);
    assert_exactly(stored_by(advice, "zfs-compression"), 22 * MIB);
    assert_exactly(stored_by(advice, "zfs-dedup"), 14 * MIB);
    assert_exactly(stored_by(advice, "vdo"), 14 * MIB);
    assert_exactly(stored_by(advice, "duperemove"), 14 * MIB);
}

static const char *const ways_in[] = {
    "hiods-sim advise d",
    "hiods-sim advise d/a d/b d/a/x",
    "hiods-sim trace scan d -o t > log; hiods-sim advise t",
    "hiods-sim trace scan d/a -o t.gz > log; hiods-sim advise d/b t.gz",
    "hiods-sim trace scan d -o t > log; cat t | hiods-sim advise -",
    "hiods-sim advise d/a --save a > log; hiods-sim advise d/b --save b > log; hiods-sim advise a "
    "b",
    "hiods-sim advise d/a --save a > log; hiods-sim advise a d/b --save c > log; hiods-sim advise "
    "c",
    "cat d/*/* > raw; hiods-sim advise raw",
    "hiods-sim advise d --read-share 100%",
};

TEST_EACH(data_gives_the_same_counts_in_every_form, COUNT_OF(ways_in))
{
    assert_counts_two_folders(json_of(TWO_FOLDERS "%s --json", ways_in[_i]));
}

/* Today the file also has four clusters of qcow2's tables, and duperemove would see those too. */
TEST(a_named_container_is_weighed_as_the_volume_that_it_would_become)
{
    const json_t *advice = json_of(TWO_FOLDERS "cat d/*/* > raw; qemu-img convert -O qcow2 raw "
                                               "disk.qcow2; hiods-sim advise disk.qcow2 --json");
    assert_exactly(stored_by(advice, "zfs-compression"), 22 * MIB);
    assert_exactly(stored_by(advice, "zfs-dedup"), 14 * MIB);
    assert_exactly(stored_by(advice, "vdo"), 14 * MIB);
    assert_near(stored_by(advice, "none"), 22.25 * MIB, 0.005);
    assert_near(stored_by(advice, "duperemove"), 14.25 * MIB, 0.01);
    ck_assert(json_is_true(json_object_get(option_in(advice, "vdo"), "needs_raw_disks")));
    ck_assert(json_is_false(json_object_get(option_in(advice, "duperemove"), "needs_raw_disks")));
    assert_contains(output_of("hiods-sim advise disk.qcow2"), "zfs create -s -V 1G");
}

TEST(it_says_what_each_folder_holds_shares_and_would_free)
{
    const json_t *advice = json_of(TWO_FOLDERS "hiods-sim advise d --json --data-size 1GiB");
    const json_t *places = json_object_get(advice, "places"), *a = json_array_get(places, 0);
    ck_assert_str_eq(text_at(a, "name"), "d/a");
    assert_exactly(number_in(a, "alone_bytes"), 4 * MIB);
    assert_exactly(number_in(a, "shared_bytes"), 8 * MIB);
    assert_exactly(number_in(a, "freed_bytes"), 4 * MIB);
    assert_exactly(number_in(json_array_get(places, 1), "freed_bytes"), 2 * MIB);
    ck_assert_str_eq(text_at(json_array_get(json_object_get(a, "shared_with"), 0), "name"), "d/b");
}

/* The second has blocks that are a quarter noise. The fifth repeats its blocks in another order,
 * which only blocks of 4 KiB can share, and ZFS needs 30 MiB of memory a GiB for those. The last is
 * too small to pay for the space that a pool keeps back. */
static const struct {
    const char *data, *flags, *choice, *answer;
} choices[] = {
    {NOISE("8M") " > d/x", "--data-size 1TiB", "none", "Do not deduplicate or compress"},
    {"for _ in $(seq 256); do " NOISE("1K") "; head -c 3K /dev/zero; done > d/x",
     "--data-size 1TiB", "zfs-compression", "Do not deduplicate: use ZFS with compression alone"},
    {NOISE("2M") " | tee d/a d/b d/c > d/d", "--data-size 1TiB", "duperemove",
     "Deduplicate: use duperemove"},
    {"seq 300000 | tee d/a d/b d/c > d/d", "--data-size 1TiB", "zfs-dedup", "Deduplicate: use ZFS"},
    {"for n in 1 2; do " NOISE("1M") " | split -b 4K - p; cat p* > d/$n; "
                                     "cat $(ls -r p*) > d/$n.reversed; done",
     "--data-size 1TiB --memory 4GiB", "vdo", "Deduplicate: use dm-vdo"},
    {"seq 300000 | tee d/a d/b d/c > d/d", "--data-size 1TiB --memory 0", "zfs-compression",
     "would need only"},
    {"seq 300000 | tee d/a d/b d/c > d/d", "", "duperemove", "of data needs"},
};

TEST_EACH(it_chooses_the_simplest_option_that_is_nearly_best_and_fits, COUNT_OF(choices))
{
    const json_t *advice =
        json_of("mkdir d; %s; hiods-sim advise d --json %s", choices[_i].data, choices[_i].flags);
    ck_assert_str_eq(text_at(advice, "choice"), choices[_i].choice);
    assert_contains(text_at(advice, "answer"), choices[_i].answer);
}

TEST(a_run_size_compare_and_advise_agree)
{
    output_of("echo {} > c; mkdir d; cp $(which hiods-sim) d/a; cp d/a d/b; hiods-sim trace scan d "
              "-o t --all-records");
    const json_t *advice = json_of("hiods-sim advise t --json");
    static const char *const names[] = {"zfs-compression", "zfs-dedup", "vdo"};
    for (size_t at = 0; at < COUNT_OF(names); at++) {
        const json_t *option = option_in(advice, names[at]), *value;
        const char *key, *flags = "";
        json_object_foreach (json_object_get(option, "simulator_settings"), key, value)
            flags = format("%s --set %s=%s", flags, key, json_string_value(value));
        const json_t *run = json_of("hiods-sim c t --json %s", flags);
        assert_exactly(number_in(run, "physical_blocks") * 4096, number_in(option, "stored_bytes"));
        assert_near(number_in(run, "metadata_memory_mib") * MIB, number_in(option, "memory_bytes"),
                    1e-5);
    }
    const json_t *vdo = option_in(advice, "vdo"),
                 *size = json_array_get(
                     json_object_get(json_of("hiods-sim size c t --json"), "vdo_settings"), 0),
                 *compared = json_array_get(
                     json_object_get(json_of("hiods-sim compare c t --schemes vdo --json"),
                                     "schemes"),
                     0);
    assert_exactly(number_in(size, "all_memory_bytes"), number_in(vdo, "memory_bytes"));
    assert_exactly(number_in(size, "least_device_bytes"), number_in(vdo, "disk_bytes"));
    assert_near(number_in(compared, "memory_mib") * MIB, number_in(vdo, "memory_bytes"), 1e-4);
}

TEST(only_a_recording_gives_latency_and_the_commands_leave_no_default_to_chance)
{
    const json_t *advice = json_of("hiods-sim advise $ROOT/traces/debian.trace.xz --json");
    ck_assert_double_gt(number_in(option_in(advice, "vdo"), "latency_p99_us"), 0);
    ck_assert_double_gt(number_in(option_in(advice, "zfs-dedup"), "flush_latency_mean_us"), 0);
    advice = json_of(NOISE("1M") " > x; hiods-sim advise x --json");
    ck_assert(json_is_null(json_object_get(option_in(advice, "vdo"), "latency_p99_us")));
    const char *out = output_of("hiods-sim advise x");
    assert_contains(out, "hiods-sim record IMAGE");
    assert_contains(out, "--compression n --deduplication y");
    assert_contains(out, "zfs create -s -V 1G -o volblocksize=");
}

TEST(a_trace_without_sizes_is_not_taken_to_compress)
{
    struct outcome outcome = shell("hiods-sim advise $ROOT/traces/sample.fiu");
    assert_contains(outcome.err, "so it is taken not to");
    assert_contains(outcome.out, "compression off");
}

/* 100 draws of a 95% interval miss 5 times on average, and over 11 times once in 250. */
TEST_NEEDING(sampled_intervals_hold_the_exact_figure_at_their_rate, 1, NEEDS_MINUTES)
{
    output_of("mkdir d; python3 -c 'import random, sys; "
              "sys.stdout.buffer.write(random.Random(1).randbytes(64 << 20))' > noise; "
              "head -c 48M noise > d/a; (head -c 32M noise; tail -c 16M noise) > d/b; "
              "seq 300000 > d/c; cp d/c d/d; hiods-sim trace scan d -o t --all-records");
    const json_t *exact = json_of("hiods-sim advise t --json");
    static const char *const names[] = {"vdo", "zfs-dedup", "duperemove"};
    int misses[COUNT_OF(names)] = {0};
    for (int seed = 1; seed <= 100; seed++) {
        const json_t *sampled =
            json_of("hiods-sim advise t --json --sample 40%% --set seed=%d", seed);
        for (size_t at = 0; at < COUNT_OF(names); at++) {
            double truth = stored_by(exact, names[at]), low = bound_of(sampled, names[at], "low"),
                   high = bound_of(sampled, names[at], "high");
            ck_assert(low < high && high - low < truth / 2);
            misses[at] += truth < low || truth > high;
        }
    }
    ck_assert_msg(misses[0] <= 11 && misses[1] <= 11 && misses[2] <= 11, "misses: %d %d %d",
                  misses[0], misses[1], misses[2]);
}

/* At 4 MB a second the scan has read a part when it is stopped. If that part were read again, the
 * zeros that replace it would show. */
TEST(an_interrupted_scan_goes_on_where_it_stopped)
{
    output_of(TWO_FOLDERS);
    setenv("XDG_CACHE_HOME", "cache", true);
    struct outcome outcome =
        shell("timeout --preserve-status -s INT 2 hiods-sim advise d --read-limit 4MB/s");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "the same command goes on");
    output_of("cp -r cache kept");
    assert_counts_two_folders(
        json_of("dd if=/dev/zero of=d/a/x bs=1M count=1 conv=notrunc; hiods-sim advise d --json"));
    ck_assert_str_eq(output_of("ls cache/hiods-sim"), "");
    assert_exactly(stored_by(json_of("cp -r kept/* cache; hiods-sim advise d --json --restart"),
                             "zfs-compression"),
                   21 * MIB);
}

TEST(the_page_stands_alone_and_keeps_names_as_text)
{
    output_of("mkdir -p 'd/<script>&x' d/b; " NOISE(
        "1M") " | tee 'd/<script>&x/f' > d/b/f; hiods-sim advise d -o page");
    const char *page = output_of("cat page");
    assert_contains(page, "d/&#60;script&#62;&#38;x");
    assert_contains(page, "src=\"data:image/svg+xml,");
    ck_assert(!strstr(page, "<script") && !strstr(page, "zfs.r") && !strstr(page, "vdo.i"));
}

static const char *const refusals[][2] = {
    {"hiods-sim advise missing", "missing: No such file"},
    {"mkdir e; hiods-sim advise e", "there is no data"},
    {"hiods-sim advise x --data-size 1KiB", "less than the 1 MiB that was read"},
    {"hiods-sim advise x --growth 0.5", "--growth"},
    {"hiods-sim advise $ROOT/tests/released/sketch-2.bin.xz --set zfs.record_size=1MiB",
     "not measured in records of over 128 KiB"},
    {"hiods-sim advise x --drive-price 200", "--drive"},
    {"hiods-sim advise x --layout raid6", "raidz2"},
    {"hiods-sim advise x --drive 16", "give the unit"},
    {"hiods-sim advise x --set controller.target_latency=1ms", "--workload"},
    {"hiods-sim advise x --workload missing", "--workload: missing"},
    {"echo 1 | hiods-sim advise x --workload -", "not a pipe"},
    {"hiods-sim advise x --set zfs.compression=off", "with lz4 or zstd"},
    {"hiods-sim advise x --set vdo.index_memory=300MiB", "or whole GiB"},
    {"hiods-sim advise s s", "would pass for duplicates"},
    {"hiods-sim advise s x", "would pass for duplicates"},
    {"hiods-sim advise s --set seed=9", "another seed"},
    {"head -c -9 s > cut; hiods-sim advise cut", "cut: the sketch is damaged"},
    {"printf z | dd of=s bs=1 seek=9000 conv=notrunc 2> log; hiods-sim advise s",
     "s: the sketch is damaged"},
};

TEST_EACH(what_it_cannot_answer_is_refused, COUNT_OF(refusals))
{
    struct outcome outcome =
        shell(NOISE("1M") " > x; hiods-sim advise x --save s > log; %s", refusals[_i][0]);
    ck_assert_int_eq(outcome.status, 2);
    assert_contains(outcome.err, refusals[_i][1]);
}

TEST(a_setting_that_the_user_fixes_is_kept_or_refused)
{
    const char *out =
        output_of("seq 300000 > x; hiods-sim advise x --set zfs.record_size=8KiB --set "
                  "zfs.compression=lz4 --set vdo.compression=false --set vdo.index_memory=2GiB");
    assert_contains(out, "volblocksize=8K -o compression=lz4 -o dedup=off");
    assert_contains(out, "volblocksize=8K -o compression=lz4 -o dedup=on");
    assert_contains(output_of("hiods-sim advise x --set vdo.logical_size=1TiB"),
                    "--virtualsize 1024G");
    assert_contains(out, "--compression n");
    assert_contains(out, "index_memory_size_mb=2048");
    assert_contains(out, "You fixed zfs.record_size at 8192");
}
