/* Runs of duplicates that span requests, and the papers' other variants. */
#include "tests/support/inputs.h"
#include "tests/support/plans.h"

#include "results/result.h"

/* Blocks 0 to 7 are written, and a second later the first `copied` are copied, one each 500 us.
 * Another volume writes new blocks in between. */
static const struct summary *copying(const char *members, int copied)
{
    const char *trace = "time_us,volume,op,block,blocks,hash\n";
    for (int at = 0; at < 8 + copied; at++) {
        int time_us = 500 * at + (at < 8 ? 0 : 1000000), block = at < 8 ? at : 92 + at;
        trace = format("%s%d,a,W,%d,1,x%d\n%d,b,W,%d,1,y%d\n", trace, time_us, block, at % 8,
                       time_us + 200, at, at);
    }
    write_file("t", trace);
    return &simulation(config_of("{" ROUND_COSTS
                                 ", 'hpdedup.threshold': 4, 'background.mode': 'off', %s}",
                                 members),
                       "t")
                ->summary;
}

static const char *const sharers[] = {"'scheme': 'idedup'", "'scheme': 'hpdedup'"};

/* The first of a run of four waits for the three that follow. A run of two waits for one, and then
 * 2 ms. */
TEST_EACH(a_write_waits_for_its_run_to_reach_the_threshold, COUNT_OF(sharers))
{
    const struct summary *summary = copying(sharers[_i], 6);
    assert_exactly(summary->duplicate_blocks_inline, 6);
    assert_near(summary->max_lag_s, 1500e-6 + 100e-6, 0.04);
    summary = copying(sharers[_i], 2);
    assert_exactly(summary->duplicate_blocks_inline, 0);
    assert_near(summary->max_lag_s, 2500e-6 + 100e-6, 0.04);
    summary = copying(format("%s, 'runs.wait': 0", sharers[_i]), 6);
    assert_exactly(summary->duplicate_blocks_inline, 0);
    ck_assert_double_lt(summary->max_lag_s, 100e-6);
}

static const char *const appenders[] = {"'scheme': 'idedup'",
                                        "'scheme': 'native', 'native.sequential': true"};

TEST_EACH(writing_anywhere_puts_an_overwrite_in_the_next_free_block, COUNT_OF(appenders))
{
    struct scheme *scheme = scheme_of(config_of("{%s}", appenders[_i]), 800);
    ck_assert_str_eq(plan_of_write(scheme, 50, "ab"), "w0x2");
    ck_assert_str_eq(plan_of_write(scheme, 50, "c"), "w2");
    ck_assert_uint_eq(store_physical_blocks(scheme->store), 2);
}

TEST(full_dedupe_shares_any_block_and_has_only_its_index_in_the_store)
{
    struct scheme *scheme =
        scheme_of(config_of("{'scheme': 'idedup', 'metadata.cache': 64, 'idedup': {'threshold': 1, "
                            "'full_index': true, 'write_anywhere': false}}"),
                  800);
    plan_of_write(scheme, 10, "abcdef");
    ck_assert_str_eq(plan_of_write(scheme, 20, "aX"), "I= I? I+ w21");
}

TEST(the_locality_index_finds_a_run_with_one_search)
{
    struct scheme *scheme =
        scheme_of(config_of("{'scheme': 'inline', 'hiods.locality_index': true}"), 800);
    plan_of_write(scheme, 10, "abc");
    ck_assert_str_eq(plan_of_write(scheme, 20, "abc"), "M? I= I~ M+ M? R= I~ M+ M? R= I~ M+");
}

/* Each extent has four blocks. */
TEST(preallocation_spares_sequential_writes_the_wait_for_an_extent)
{
    for (int preallocates = 0; preallocates < 2; preallocates++) {
        struct scheme *scheme = scheme_of(
            config_of("{'scheme': 'dedis', 'dedis': {'extent': '16KiB', 'preallocate': %s}}",
                      preallocates ? "true" : "false"),
            800);
        uint32_t round_trips = 0;
        for (uint64_t address = 0; address < 20; address++) {
            plan_of_write(scheme, address, "a");
            round_trips += scheme->plan->remote.round_trips;
        }
        ck_assert_uint_eq(round_trips, preallocates ? 1 : 5);
    }
}

/* A cache of 1,000 fingerprints finds the repeats at 100 blocks and not those at 5,000. A threshold
 * of 4 then leaves those of 8 blocks. */
TEST(the_generator_and_its_twin_keep_to_a_distribution_of_repeats)
{
    write_file("c", json("{'scheme': 'hpdedup', 'metadata.cache': 64000, 'background.mode': 'off', "
                         "'hpdedup.allocation': 'shared', "
                         "'workload': {'span': '1TiB', 'pacing': 'open', 'phases': [{'write': "
                         "'400MiB', 'rate_iops': 5000}], "
                         "'locality': {'enabled': true, 'burst_gap': '20us', 'repeats': "
                         "[{'run_length': 1, 'distance': 100, 'share': 0.1}, "
                         "{'run_length': 8, 'distance': 100, 'share': 0.2}, {'run_length': 8, "
                         "'distance': 5000, 'share': 0.4}]}}}"));
    output_of("hiods-sim trace generate c -o t; hiods-sim trace stats t --profile twin; jq -s "
              "'.[0] + .[1]' c twin > d");
    for (const char *const *config = (const char *const[]){"c", "d", NULL}; *config; config++) {
        assert_near(number_in(json_of("hiods-sim %s --set hpdedup.threshold=1 --json", *config),
                              "duplicate_blocks_inline"),
                    0.3 * 102400, 0.03);
        assert_near(
            number_in(json_of("hiods-sim %s --set hpdedup.threshold=4 --json --check", *config),
                      "duplicate_blocks_inline"),
            0.2 * 102400, 0.03);
        assert_near(number_in(json_of("hiods-sim %s --set scheme=inline --json", *config),
                              "physical_blocks"),
                    0.3 * 102400, 0.03);
    }
}

/* Each clone writes all ten blocks. The second begins with the fifth. */
TEST(a_rotated_clone_plays_what_it_skipped_last)
{
    output_of(
        "seq 0 9 | awk '{printf \"%%d000000000 1 p %%d 8 W 0 0 %%032d\\n\", $1, 8 * $1, $1}' > t");
    write_file(
        "c",
        json("{'scheme': 'native', 'streams': [{'trace': 't', 'copies': 2, 'rotate': '4s'}]}"));
    ck_assert_str_eq(
        output_of("hiods-sim c --log-requests log > /dev/null; awk -F, '$3 == 1 {printf $4}' log"),
        "4567890123");
}
