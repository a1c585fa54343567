#include "tests/support/inputs.h"

static const struct {
    int rate_iops;
    const char *answer, *ranking;
} goals[] = {
    {500, "inline saves most of the schemes that meet the goal", "inline 1,native 1"},
    {2000, "No scheme both meets the goal and saves space", "native 1,inline 0"},
};

/* Hashing allows 1,000 writes a second. */
TEST_EACH(compare_names_the_scheme_that_saves_most_and_meets_the_goal, COUNT_OF(goals))
{
    write_file("c.json", json("{'cpu': {'hash_rate': {'md5': '4096kB/s'}}, "
                              "'controller.target_latency': '5ms', 'workload': {'content': "
                              "'identical', 'span': '64MiB', 'phases': [{'write': '64MiB', "
                              "'rate_iops': %d}]}}",
                              goals[_i].rate_iops));
    assert_contains(output_of("hiods-sim compare c.json --schemes native,inline --check"),
                    goals[_i].answer);
    ck_assert_str_eq(stored("SELECT group_concat(scheme || ' ' || goal_met) FROM "
                            "(SELECT * FROM ranking ORDER BY rank)"),
                     goals[_i].ranking);
    output_of("hiods-sim report -o page.html && grep -q '%s' page.html", goals[_i].answer);
}

TEST(compare_runs_every_scheme_on_one_store_unless_told_and_refuses_an_unknown_one)
{
    const char *compare =
        "hiods-sim compare $ROOT/configs/sample-trace.json $ROOT/traces/sample.fiu --check";
    output_of("%s; %s --as-published", compare, compare);
    ck_assert_str_eq(stored("SELECT count(DISTINCT scheme) FROM ranking"), "12");
    const char *own = "SELECT group_concat(scheme) FROM (SELECT * FROM ranking WHERE study_id = %d "
                      "AND backend IS NOT 'leveldb' ORDER BY point)";
    ck_assert_str_eq(stored(own, 1), "native,vdo,zfs");
    ck_assert_str_eq(stored(own, 2), "native,idedup,select-dedupe,pod,dedis,vdo,zfs");
    assert_contains(shell("hiods-sim compare $ROOT/configs/example.json --schemes hoids").err,
                    "hiods");
}

/* The same content goes to four addresses, a second apart, and a read follows a second later. The
 * addresses in use average 2.5, of which an inline scheme stores 1. */
static void write_copies(void)
{
    FILE *file = fopen("t", "w");
    for (int at = 0; at < 5; at++)
        fputs(fiu_line(at * INT64_C(1000000), at < 4 ? 'W' : 'R', (uint64_t)at % 4, 7), file);
    fclose(file);
    write_file("c.json", json("{" ROUND_COSTS ", 'device.capacity': '1MiB'}"));
}

TEST(space_is_ranked_over_time_and_ties_and_losers_are_explained)
{
    write_copies();
    const char *out = output_of("hiods-sim compare c.json t --schemes offline,hiods,inline,native");
    assert_contains(out, "hiods, inline tie for saving most of the schemes that meet the goal: "
                         "60.0% of the space on average, with a peak of 4 KiB against 16 KiB");
    assert_contains(out, "saves 60.0 points less");
    assert_contains(out, "111 us");
    ck_assert_str_eq(stored("SELECT round(mean_saved_percent) || ' ' || saved_percent FROM ranking "
                            "WHERE scheme = 'offline'"),
                     "0.0 75.0");
}

/* A new block takes three puts inline and one offline, where a duplicate then waits a few seconds.
 */
TEST(a_much_faster_scheme_that_saves_nearly_as_much_is_named)
{
    write_file("c.json",
               json("{'metadata.leveldb.put': '1ms', 'controller.target_latency': '1s', "
                    "'background.sleep': '4.3s', "
                    "'workload': {'content': 'highperf', 'access': 'sequential', 'pacing': 'even', "
                    "'phases': [{'write': '800KiB', 'rate_iops': 1}]}}"));
    assert_contains(output_of("hiods-sim compare c.json --schemes inline,offline"),
                    ". offline saves ");
}

/* Native's p99 is its read's 110 us. Hashing a block takes 2 ms. */
TEST(with_no_bound_on_latency_one_is_taken_from_native_and_stated)
{
    write_copies();
    const char *out =
        output_of("hiods-sim compare c.json t --schemes inline --set cpu.hash_rate.md5=2048kB/s");
    assert_contains(out, "misses: p99 is over 1.22 ms");
    assert_contains(out, "twice that with no deduplication (110 us) plus 1 ms");
}

TEST(a_result_is_reused_only_by_the_build_that_made_it_and_unless_told)
{
    write_copies();
    const char *compare = "compare c.json t --schemes inline";
    ck_assert(!strstr(shell("hiods-sim %s", compare).err, "reused"));
    assert_contains(shell("hiods-sim %s", compare).err, "1 of 1 schemes were stored already");
    output_of("hiods-sim %s --rerun; hiods-sim %s", compare, compare);
    ck_assert_str_eq(stored("SELECT count(*) || ' ' || count(DISTINCT build) FROM runs"), "2 1");
    output_of("cp $(command -v hiods-sim) changed; echo >> changed; ./changed %s", compare);
    ck_assert_str_eq(stored("SELECT count(*) || ' ' || count(DISTINCT build) FROM runs"), "3 2");
}

#define ON_SAMPLE "echo {} > c; hiods-sim compare c $ROOT/traces/sample.fiu "

static const char *const compressions[][2] = {
    {"", "vdo off,zfs off"},
    {"--set vdo.compression=true", "vdo on,zfs lz4"},
    {"--set zfs.compression=zstd", "vdo on,zfs zstd"},
    {"--set vdo.compression=false --set zfs.compression=lz4", "vdo off,zfs off"},
};

TEST_EACH(compression_is_alike_for_all_and_the_table_says_which, COUNT_OF(compressions))
{
    assert_contains(output_of(ON_SAMPLE "--schemes vdo,zfs %s", compressions[_i][0]),
                    "compression");
    ck_assert_str_eq(stored("SELECT group_concat(scheme || ' ' || compression) FROM (SELECT * FROM "
                            "ranking ORDER BY point)"),
                     compressions[_i][1]);
    assert_contains(shell(ON_SAMPLE "--set vdo.compression=true --set zfs.compression=off").err,
                    "alike for all");
}

/* With the default disk of 250 GB, the kernel's formula gives dm-vdo 502 MiB. */
TEST(a_scheme_over_the_budget_is_named_and_never_chosen)
{
    assert_contains(output_of(ON_SAMPLE "--schemes inline,vdo --set vdo.compression=true"),
                    "but needs 502 MiB of memory, which is over the budget");
    assert_contains(output_of(ON_SAMPLE "--schemes native,vdo --set metadata.cache=512MiB"),
                    "vdo saves most");
    const json_t *digest = json_of(ON_SAMPLE "--schemes vdo,inline --set metadata.cache=1MiB "
                                             "--set metadata.backend=memory --json");
    ck_assert(json_is_null(json_object_get(digest, "best")));
    assert_contains(json_string_value(json_object_get(digest, "answer")), "over the memory budget");
}

TEST(a_scan_is_ranked_by_its_final_saving_and_has_no_latency)
{
    const char *out =
        output_of("echo {} > c; head -c 1M /dev/urandom > a; cat a a > b; hiods-sim trace scan "
                  "b -o t > log; hiods-sim compare c t --schemes native,offline");
    assert_contains(out, "offline saves most: 50.0% of the space in the end");
    ck_assert(!strstr(out, "p99") && !strstr(out, "mean_saved"));
}
