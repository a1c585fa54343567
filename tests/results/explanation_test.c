/* The answer of `explain`, from rows that are written by hand. */
#include "tests/support/test.h"

#include "results/conclusions/conclusions.h"

#define RATIOS(lowest, highest) .seeds = 6, .lowest_ratio = (lowest), .highest_ratio = (highest)
#define GIVEN                                                                                      \
    {                                                                                              \
        .goal = GOAL_MISSED, .p99_ns = 1e7, .mean_saved_percent = 40, .memory_bytes = MIB,         \
        .iops = 1000, .write_amplification = 1, .offline_s = 20, .p99_held_inline_ns = 5e7         \
    }

static const char *answer_to(struct change *changes, size_t count)
{
    struct explanation explanation = {
        {2, {{"compaction_stall", 0.8}, {"hash", 0.17}}, 0.3, 2, 0.02, 0.5, MIB, 9, 0},
        GIVEN,
        changes,
        count,
        4.9e6,
        true};
    return format("%s", explanation_answer(&explanation).text);
}

TEST(the_advice_prefers_a_remedy_that_keeps_the_saving_and_doubts_it_where_it_should)
{
    struct change changes[] = {
        {"less", "--set a=1", NULL, CHANGE_REMEDY, GOAL_MET, 1e6, 0, 10, MIB, RATIOS(0.1, 0.1)},
        {"stalls", "--set d=1", NULL, CHANGE_REMOVAL, GOAL_MET, 2e6,
         .removed_origin = "compaction_stall", .highest_ratio = 0.2},
        {"more", "--set b=1", NULL, CHANGE_REMEDY, GOAL_MISSED, 4e6, 0, 39, GIB, .iops = 900,
         .write_amplification = 3, RATIOS(0.3, 0.5)},
        {"hashing", "--set c=1", "c", CHANGE_PART, GOAL_MISSED, 5e6, 0, 40, MIB, RATIOS(0.5, 0.5)},
    };
    ck_assert_str_eq(
        answer_to(changes, COUNT_OF(changes)),
        "p99 is 10 ms. The slowest 1% of requests lose 80% of their time to stalls for compaction, "
        "and 17% to hashing. For 30% of that time they queue behind other tenants. Without stalls, "
        "p99 would be 2 ms. The slowest of all came 2 s into the run and took 20 ms, in a busy "
        "spell in which 1 MiB arrived in 500 ms (2 MiB a second). Of the parts, the speed of "
        "hashing matters most: twice as fast, it gives a p99 of 5 ms. The remedy that helps most "
        "is more (--set b=1): p99 falls to 4 ms, though the goal is still missed. It cuts p99 by "
        "50% or more with each of 6 seeds. The mean saving goes from 40.0% to 39.0%. Throughput "
        "falls from 1,000 to 900 requests a second. It wears the device more: write amplification "
        "goes from 1.00 to 3.00. It needs 1 GiB of memory in place of 1 MiB. These figures hang on "
        "parameters that were fitted or estimated, and not given by you: c. If the speed of "
        "hashing is really twice as high, the remedy that helps most no longer helps (p99 4.9 ms, "
        "against 5 ms). `hiods-sim calibrate` measures them on your machine.");
    changes[3].fitted_keys = "device.hdd.rpm";
    assert_contains(answer_to(changes, COUNT_OF(changes)), "does not measure them");
    changes[1].highest_ratio = 0.97;
    assert_contains(answer_to(changes, COUNT_OF(changes)), "so other delays would take its place");
    assert_contains(answer_to(changes, 0),
                    "No one part, made twice as fast, reliably cuts p99 by 5%. No remedy");
}

TEST(a_remedy_within_the_noise_gives_way_and_a_risky_one_is_not_named_alone)
{
    struct change changes[] = {
        {"luck", "--set a=1", NULL, CHANGE_REMEDY, GOAL_MET, 1e6, 0, 40, MIB, RATIOS(0.1, 0.96)},
        {"risk", "--set b=1", NULL, CHANGE_REMEDY, GOAL_MET, 2e6, 0, 40, MIB, "It may burn.", true,
         RATIOS(0.2, 0.2)},
        {"slow", "--set c=1", NULL, CHANGE_REMEDY, GOAL_MISSED, 3e6, 0, 40, MIB, RATIOS(0.3, 0.3)},
        {"safe", "--set d=1", NULL, CHANGE_REMEDY, GOAL_MET, 4e6, 0, 40, MIB, RATIOS(0.4, 0.4)},
    };
    const char *answer = answer_to(changes, COUNT_OF(changes));
    assert_contains(answer, "helps most is risk");
    assert_contains(answer, "It may burn. The best without a risk to the data is safe");
    assert_contains(
        answer,
        "The effect of luck is within the noise: over 6 seeds it changes p99 by -90% to -4%.");
    assert_contains(answer_to(changes, 2), "No remedy without a risk to the data");
}

TEST(a_faster_part_that_harms_is_put_down_to_the_controller_only_if_it_helps_with_the_mode_fixed)
{
    struct change part = {"hashing",
                          .kind = CHANGE_PART,
                          .p99_ns = 2e7,
                          .iops = 1500,
                          .offline_s = 10,
                          .p99_held_inline_ns = 4e7,
                          .origin_ns[ORIGIN_WRITE_CACHE] = 1e7,
                          RATIOS(1.5, 2)};
    assert_contains(answer_to(&part, 1), "raises p99 to 20 ms. The controller is why: it then "
                                         "spends 10 s in offline mode in place of 20 s");
    part.p99_held_inline_ns = 6e7;
    assert_contains(answer_to(&part, 1),
                    "raises p99 to 20 ms. Throughput rises from 1,000 to 1,500 requests a second, "
                    "which loads the other parts more. The slowest requests then lose more to the "
                    "drive's full write cache");
    part.lowest_ratio = 0.99;
    assert_contains(answer_to(&part, 1), "The effect of speeding up hashing is within the noise");
}
