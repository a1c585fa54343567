/* Each branch of Figures 5 to 7 of the thesis. */
#include "tests/support/plans.h"

TEST(the_inline_path_follows_figure_5)
{
    struct scheme *scheme = scheme_of(config_of("{'scheme': 'inline'}"), 100);
    ck_assert_str_eq(plan_of_write(scheme, 10, "a"), "M? I? F= I+ R+ M+ w0");
    ck_assert_str_eq(plan_of_write(scheme, 11, "a"), "M? I= I~ M+");
    /* Over a block that another address still shares, and then over its last reference. */
    ck_assert_str_eq(plan_of_write(scheme, 10, "b"), "M= I? I+ R+ M~ R= I= I~ w1");
    ck_assert_str_eq(plan_of_write(scheme, 11, "b"), "M= I= I~ M~ R= I= I- R-");
    ck_assert_uint_eq(store_physical_blocks(scheme->store), 1);
}

TEST(rewriting_the_same_content_keeps_the_block)
{
    struct scheme *scheme = scheme_of(config_of("{'scheme': 'inline'}"), 100);
    plan_of_write(scheme, 10, "a");
    ck_assert_str_eq(plan_of_write(scheme, 10, "a"), "M= I= I~ M~ R= I= I~");
    ck_assert_str_eq(plan_of_read(scheme, 10, 1), "M= r0");
}

TEST(the_offline_path_and_the_background_job_follow_figures_6_and_7)
{
    struct scheme *scheme = scheme_of(config_of("{'scheme': 'offline'}"), 100);
    ck_assert_str_eq(plan_of_write(scheme, 10, "x"), "M? F= M+ w0");
    ck_assert_uint_eq(scheme->plan->hashed_blocks, 1);
    ck_assert_str_eq(plan_of_write(scheme, 11, "a"), "M? M+ w1");
    ck_assert_str_eq(plan_of_write(scheme, 10, "a"), "M= M~ w0"); /* dirty, so in place */
    ck_assert_uint_eq(scheme->dirty_blocks, 2);

    ck_assert_str_eq(plan_of_background(scheme), "I? I+ R+ M~");
    ck_assert_str_eq(plan_of_background(scheme), "I= I~ M~");
    ck_assert_str_eq(plan_of_read(scheme, 10, 2), "M= M= r0 r0");
    ck_assert_str_eq(plan_of_write(scheme, 10, "b"), "M= R= I= I~ M~ w2");
    ck_assert_str_eq(plan_of_write(scheme, 11, "c"), "M= R= I= I- R- M~ w3");
}

TEST(an_inline_write_withdraws_the_dirty_block_that_it_replaces)
{
    struct scheme *scheme = scheme_of(config_of("{}"), 100);
    scheme->mode = MODE_OFFLINE;
    plan_of_write(scheme, 10, "ab");
    scheme->mode = MODE_INLINE;
    ck_assert_str_eq(plan_of_write(scheme, 10, "b"), "M= I? I+ R+ M~ w2");
    ck_assert_uint_eq(scheme->dirty_blocks, 1);
    ck_assert_str_eq(plan_of_background(scheme), "I= I~ M~");
    ck_assert_uint_eq(store_physical_blocks(scheme->store), 1);
}

TEST(a_duplicate_splits_a_sequential_read)
{
    struct scheme *native = scheme_of(config_of("{'scheme': 'native'}"), 100);
    struct scheme *dedup = scheme_of(config_of("{'scheme': 'inline'}"), 100);
    ck_assert_str_eq(plan_of_write(native, 20, "abacd"), "w20x5");
    assert_contains(plan_of_write(dedup, 20, "abacd"), " w0x2 w2x2");
    ck_assert_str_eq(plan_of_read(native, 20, 5), "r20x5");
    ck_assert_str_eq(plan_of_read(dedup, 20, 6), "M= M= M= M= M= M? r0x2 r0 r2x2 r25");
}

TEST(free_blocks_goes_round_the_device_and_touches_its_list_once_a_cacheful)
{
    struct scheme *scheme =
        scheme_of(config_of("{'scheme': 'inline', 'free_blocks': {'cache': 2}}"), 3);
    ck_assert_str_eq(plan_of_write(scheme, 0, "a"), "M? I? F= I+ R+ M+ w0");
    ck_assert_str_eq(plan_of_write(scheme, 0, "b"), "M= I? I+ R+ M~ R= I= I- R- w1");
    ck_assert_str_eq(plan_of_write(scheme, 0, "c"), "M= I? F= I+ R+ M~ R= I= I- R- F+ w2");
    assert_contains(plan_of_write(scheme, 1, "de"), "w0x2");
    assert_contains(plan_of_write(scheme, 3, "f"), "the device is full");
}
