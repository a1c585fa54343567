/* iDedup's threshold, POD's three categories and Algorithm 1. The device has 800 blocks, so a block
 * that cannot lie at home goes to 700 or after. */
#include "tests/support/plans.h"

#include "dedup/selective/selective.h"

static struct scheme *holding_a_to_f(const char *name, const char *members)
{
    struct scheme *scheme = scheme_of(
        config_of("{'scheme': '%s', 'idedup.write_anywhere': false, %s}", name, members), 800);
    ck_assert_str_eq(plan_of_write(scheme, 10, "abcdef"), "w10x6");
    return scheme;
}

#define NO_READ_CACHE "'selective': {'read_cache_share': 0}"

static const struct {
    const char *contents, *idedup, *select_dedupe, *category;
} writes[] = {
    {"c", "w100", "", "category_1_writes"},
    {"bcde", "", "", "category_1_writes"},
    {"XabY", "w100x4", "w100x4", "category_2_writes"},
    {"eca", "w100x3", "w100x3", "category_2_writes"}, /* all redundant, but scattered */
    {"XabcY", "w100x5", "w100 w104", "category_3_writes"},
    {"abcdXf", "w104x2", "w104x2", "category_3_writes"},
};

TEST_EACH(a_write_is_shared_by_its_category, COUNT_OF(writes))
{
    struct scheme *pod = holding_a_to_f("select-dedupe", NO_READ_CACHE);
    ck_assert_str_eq(plan_of_write(pod, 100, writes[_i].contents), writes[_i].select_dedupe);
    ck_assert_uint_eq(counter_of(pod, writes[_i].category), 1);
    ck_assert_str_eq(
        plan_of_write(holding_a_to_f("idedup", NO_READ_CACHE), 100, writes[_i].contents),
        writes[_i].idedup);
}

TEST(only_the_most_recent_fingerprints_are_known)
{
    struct scheme *scheme =
        holding_a_to_f("select-dedupe", NO_READ_CACHE ", 'metadata': {'cache': 256}");
    ck_assert_str_eq(plan_of_write(scheme, 100, "c"), "");
    ck_assert_str_eq(plan_of_write(scheme, 101, "b"), "w101"); /* evicts d, since c was just used */
    ck_assert_str_eq(plan_of_write(scheme, 102, "c"), "");
    ck_assert_str_eq(plan_of_write(scheme, 103, "d"), "w103");
}

static double detail_of(const struct scheme *scheme, const char *name)
{
    json_t *details = keep_json(json_object());
    scheme->type->describe(scheme, &(struct report){.figures = details});
    return number_in(details, name);
}

TEST(a_referenced_block_is_updated_safely_and_sorted_out_in_idle_time)
{
    struct scheme *scheme = holding_a_to_f("select-dedupe", NO_READ_CACHE);
    plan_of_write(scheme, 100, "a");
    ck_assert_str_eq(plan_of_write(scheme, 11, "Y"), "w11"); /* not shared, so in place */
    ck_assert_str_eq(plan_of_write(scheme, 10, "X"), "w700");
    assert_exactly(detail_of(scheme, "nvram_peak_bytes"), 2 * 16);
    ck_assert_str_eq(plan_of_background(scheme), "r10 w701 r700 w10");
    ck_assert_str_eq(plan_of_read(scheme, 100, 1), "r701");
    ck_assert_str_eq(plan_of_read(scheme, 10, 2), "r10x2");
}

TEST(a_write_over_a_referenced_block_stays_in_one_piece)
{
    struct scheme *scheme = holding_a_to_f("select-dedupe", NO_READ_CACHE);
    plan_of_write(scheme, 100, "b");
    ck_assert_str_eq(plan_of_write(scheme, 10, "XYZ"), "w700x3");
    ck_assert_str_eq(plan_of_write(scheme, 12, "W"), "w12"); /* its place is free again */
}

TEST(all_of_a_redirected_write_comes_home)
{
    struct scheme *scheme = holding_a_to_f("select-dedupe", NO_READ_CACHE);
    plan_of_write(scheme, 100, "b");
    plan_of_write(scheme, 10, "XYZ");
    while (scheme->backlog > 0)
        plan_of_background(scheme);
    ck_assert_str_eq(plan_of_read(scheme, 10, 3), "r10x3");
}

TEST(a_duplicate_that_is_not_shared_leaves_the_first_copys_run_whole)
{
    struct scheme *scheme = holding_a_to_f("select-dedupe", NO_READ_CACHE);
    ck_assert_str_eq(plan_of_write(scheme, 100, "bX"), "w100x2");
    ck_assert_str_eq(plan_of_write(scheme, 200, "abcd"), "");
}

TEST(a_fragmented_read_is_reorganised)
{
    struct scheme *scheme = holding_a_to_f("select-dedupe", NO_READ_CACHE);
    plan_of_write(scheme, 100, "XY");
    plan_of_write(scheme, 102, "c");
    ck_assert_str_eq(plan_of_read(scheme, 100, 3), "r100x2 r12");
    ck_assert_str_eq(plan_of_background(scheme), "r12 w102");
    ck_assert_str_eq(plan_of_read(scheme, 100, 3), "r100x3");
    ck_assert_uint_eq(scheme->backlog, 0);
}

TEST(a_read_is_cached_by_where_its_data_lies)
{
    struct scheme *scheme = holding_a_to_f("select-dedupe", "'seed': 1");
    plan_of_write(scheme, 100, "b");
    ck_assert_str_eq(plan_of_read(scheme, 11, 1), "r11");
    ck_assert_str_eq(plan_of_read(scheme, 100, 1), "c11");
}

static const struct {
    uint64_t index_hits, read_hits;
    int64_t index_bytes, turn;
} turns[] = {
    {300, 100, 8000, 300},                         /* benefits 3:1 */
    {100, 200, 8000, -200},                        /* 1:2 */
    {100, 100, 4000, 300},                         /* the same hits in a third of the space */
    {0, 5, 8000, -500},                            /* no hits count as one */
    {0, 0, 8000, 0},        {9000, 1, 8000, 7000}, /* a sixteenth stays */
};

TEST_EACH(algorithm_1_moves_memory_by_the_ratio_of_benefits, COUNT_OF(turns))
{
    struct icache icache = {
        .total_bytes = 16000,
        .index = {.bytes = turns[_i].index_bytes, .hits = turns[_i].index_hits},
        .read = {.bytes = 16000 - turns[_i].index_bytes, .hits = turns[_i].read_hits},
        .unit_bytes = 100};
    ck_assert_int_eq(icache_turn_bytes(&icache), turns[_i].turn);
}

/* Each cache starts with 8 KiB: two blocks, or eight fingerprints. */
TEST(icache_swaps_in_the_ghosts_that_were_hit)
{
    struct scheme *scheme = holding_a_to_f(
        "pod", "'metadata': {'cache': '16KiB'}, 'selective': {'entry_size': '1KiB'}, 'pod': "
               "{'interval': 4, 'unit': '4KiB'}");
    ck_assert_str_eq(plan_of_read(scheme, 10, 3), "r10x3"); /* 10 becomes a ghost */
    ck_assert_str_eq(plan_of_read(scheme, 10, 1), "r10");   /* a ghost hit, which makes 11 one */
    /* One hit each way makes the benefits equal, and a unit goes to the read cache. Two
     * fingerprints are swapped out, and block 11 in. */
    ck_assert_str_eq(plan_of_write(scheme, 200, "f"), "w800 r800");
    assert_exactly(detail_of(scheme, "index_cache_share"), 0.25);
    ck_assert_uint_eq(counter_of(scheme, "swapped_bytes"), 2048 + 4096);
    ck_assert_str_eq(plan_of_read(scheme, 10, 3), "c10x3");
    ck_assert_str_eq(plan_of_write(scheme, 201, "a"), "w201");
}
