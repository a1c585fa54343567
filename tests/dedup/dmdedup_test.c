/* Each branch of Figure 3.3 of the Dmdedup report, and its hints. */
#include "tests/support/plans.h"

static struct scheme *dmdedup_of(uint64_t capacity)
{
    return scheme_of(config_of("{'scheme': 'dmdedup'}"), capacity);
}

TEST(the_write_path_follows_figure_3_3)
{
    struct scheme *scheme = dmdedup_of(100);
    ck_assert_str_eq(plan_of_write(scheme, 0, "a"), "I? M? F= C+ I+ M+ w0"); /* new hash, new LBN */
    ck_assert_str_eq(plan_of_write(scheme, 1, "a"), "I= M? C= C~ M+"); /* known hash, new LBN */
    ck_assert_str_eq(plan_of_write(scheme, 1, "a"), "I= M=");          /* the same PBN */
    ck_assert_str_eq(plan_of_write(scheme, 1, "b"),
                     "I? M= C= C~ C+ I+ M~ w1"); /* new hash, known LBN */
    ck_assert_str_eq(plan_of_write(scheme, 0, "b"), "I= M= C= C~ C= C~ M~"); /* another PBN */
    static const char *const names[] = {"writes", "uniqwrites", "dupwrites", "overwrites",
                                        "newwrites"};
    static const uint64_t counts[] = {5, 2, 3, 3, 2};
    for (size_t at = 0; at < COUNT_OF(names); at++)
        ck_assert_uint_eq(counter_of(scheme, names[at]), counts[at]);
}

TEST(garbage_can_be_revived_until_it_is_collected)
{
    struct scheme *scheme = dmdedup_of(2);
    plan_of_write(scheme, 0, "a");
    plan_of_write(scheme, 0, "b");
    ck_assert_uint_eq(scheme->dirty_blocks, 1);
    ck_assert_str_eq(plan_of_write(scheme, 1, "a"), "I= M? C= C~ M+");
    ck_assert_uint_eq(scheme->dirty_blocks, 0);
    ck_assert_str_eq(plan_of(scheme, TRIM, 0, "..", 0), "M= C= C~ M- M= C= C~ M-");
    /* The device is full, so a new block needs a collection first. */
    ck_assert_str_eq(plan_of_write(scheme, 5, "c"), "I? M? C= I- C- C+ I+ M+ w0");
    ck_assert_str_eq(plan_of_background(scheme), "C= I- C-");
    ck_assert_uint_eq(store_physical_blocks(scheme->store), 1);
}

TEST(an_unmapped_read_does_no_io_and_a_partial_write_reads_first)
{
    struct scheme *scheme = dmdedup_of(100);
    ck_assert_str_eq(plan_of_read(scheme, 7, 1), "M?");
    ck_assert_str_eq(plan_of(scheme, WRITE, 7, "a", PARTIAL_LAST), "I? M? F= C+ I+ M+ w0");
    assert_contains(plan_of(scheme, WRITE, 7, "b", PARTIAL_FIRST | PARTIAL_LAST), "M~ r0 w1");
    ck_assert_uint_eq(counter_of(scheme, "reads_on_writes"), 1);
    ck_assert_str_eq(plan_of(scheme, FLUSH, 0, "", 0), "M!");
}

TEST(nodedup_skips_the_hash_and_the_index)
{
    struct scheme *scheme = dmdedup_of(100);
    plan_of_write(scheme, 0, "a");
    ck_assert_str_eq(plan_of(scheme, WRITE, 1, "a", HINT_NODEDUP), "M? C+ M+ w1");
    ck_assert_uint_eq(scheme->plan->hashed_blocks, 0);
    ck_assert_str_eq(plan_of_write(scheme, 1, "a"), "I= M= C- C= C~ M~");
}

TEST(prefetch_spares_one_index_lookup)
{
    struct scheme *scheme = dmdedup_of(100);
    plan_of_write(scheme, 0, "a");
    ck_assert_str_eq(plan_of(scheme, READ, 0, ".", HINT_PREFETCH), "M= r0");
    ck_assert_uint_eq(scheme->plan->hashed_blocks, 1);
    ck_assert_str_eq(plan_of_write(scheme, 1, "a"), "M? C= C~ M+");
    ck_assert_str_eq(plan_of_write(scheme, 2, "a"), "I= M? C= C~ M+");
}
