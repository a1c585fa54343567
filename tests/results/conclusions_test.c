/* Each sentence of advice, from rows that are written by hand. */
#include "tests/support/test.h"

#include "results/conclusions/conclusions.h"

#define PLAIN(outcome)                                                                             \
    {                                                                                              \
        "native", "in place", .goal = (outcome), .is_plain = true, .within_budget = true,          \
                              .points_behind = 40, .peak_bytes = GIB, .latency_mean_ns = 2e4,      \
                              .p99_ns = 1e6                                                        \
    }
#define SAVER(scheme, outcome, percent)                                                            \
    scheme, "sequential", .goal = (outcome), .mean_saved_percent = (percent),                      \
                          .points_behind = 40 - (percent), .peak_bytes = 600 * MIB
#define FITS .within_budget = true, .latency_mean_ns = 3e4

static const struct {
    struct compared_scheme schemes[3];
    const char *answer, *last_verdict;
} comparisons[] = {
    {{{SAVER("a", GOAL_MET, 40), FITS, .p99_ns = 2e6}, PLAIN(GOAL_MET)},
     "a saves most of the schemes that meet the goal: 40.0% of the space on average, with a peak "
     "of 600 MiB against 1 GiB with no deduplication. Its p99 is 2 ms.",
     "saves 40.0 points less"},
    {{{SAVER("a", GOAL_NONE, 40), FITS, .p99_ns = NAN}, {SAVER("b", GOAL_NONE, 39.95), FITS}},
     "a, b tie for saving most: 40.0% of the space on average, with a peak of 600 MiB. Of these, a "
     "has the lowest mean latency.",
     "ties, but is no faster"},
    {{{SAVER("a", GOAL_NONE, 40), FITS, .p99_ns = 9e6},
      {SAVER("b", GOAL_NONE, 35), FITS, .p99_ns = 4e6},
      {SAVER("c", GOAL_NONE, 31), FITS, .p99_ns = 1e6}},
     "a saves most: 40.0% of the space on average, with a peak of 600 MiB. Its p99 is 9 ms. b "
     "saves 5.0 points less, with a p99 of 4 ms.",
     "saves 9.0 points less"},
    {{{SAVER("a", GOAL_NONE, 40), .within_budget = true, .p99_ns = NAN}, PLAIN(GOAL_NONE)},
     "a saves most: 40.0% of the space on average, with a peak of 600 MiB against 1 GiB with no "
     "deduplication. In this simulation it is faster than native, but part of that may come from "
     "its placement "
     "(sequential, against in place) and not from deduplication.",
     "saves 40.0 points less"},
    {{{SAVER("a", GOAL_MISSED, 40), FITS, .missed_because = "late"}, PLAIN(GOAL_MISSED)},
     "No scheme meets the goal. a comes nearest (late). The hardware misses it with no "
     "deduplication too, so lower the load (replay.speedup) or the goal before you choose a "
     "scheme.",
     "misses: too slow"},
    {{PLAIN(GOAL_MET), {SAVER("a", GOAL_MET, 40), .memory_bytes = 2 * GIB}},
     "No scheme both meets the goal and saves space while the workload runs. a would, and saves "
     "40.0% on average, but needs 2 GiB of memory, which is over the budget (metadata.cache).",
     "over the memory budget: 2 GiB"},
    {{PLAIN(GOAL_MET),
      {SAVER("a", GOAL_MISSED, 40), FITS, .missed_because = "it is late", .cause = {"hash", 0.7}}},
     "No scheme both meets the goal and saves space while the workload runs. a comes nearest: it "
     "saves 40.0% on average, but it is late. Its slowest requests lose 70% of their time to "
     "hashing. To see what would help, run `hiods-sim explain` with --set scheme=a.",
     "misses: it is late"},
    {{{"native", .within_budget = true}}, "No scheme saves space while the workload runs.", "best"},
};

TEST_EACH(a_comparison_says_what_its_rows_show, COUNT_OF(comparisons))
{
    struct comparison comparison = {comparisons[_i].schemes, .plain_p99_ns = NAN, .bound_ns = NAN};
    while (comparison.count < 3 && comparison.schemes[comparison.count].name)
        comparison.count++;
    ck_assert_str_eq(format("%s", comparison_answer(&comparison).text), comparisons[_i].answer);
    ck_assert_str_eq(format("%s", comparison_verdict(&comparison, comparison.count - 1).text),
                     comparisons[_i].last_verdict);
    comparison.plain_p99_ns = 2e6;
    comparison.bound_ns = 5e6;
    assert_contains(format("%s", comparison_answer(&comparison).text),
                    "p99 at 5 ms, which is twice that with no deduplication (2 ms)");
}

static const struct flatness j_is_idle = {{"j had no effect. "}, .has_idle_keys = true},
                             k_is_idle = {{"k had no effect. "}, .has_idle_keys = true};

static const struct {
    struct best_point best;
    const char *answer;
} sweeps[] = {
    {{NULL, "k=1", NULL, 7, 4, 3, 2, 1, GIB, .p99_ns = 1e6},
     "3 of 4 points meet the goal. The best is k=1 (run 7), which ties with 2 more: 1 GiB saved on "
     "average, p99 1 ms."},
    {{&j_is_idle, "k=1", "late", 7, 4, 0, 0, 0.5, GIB, .p99_ns = NAN},
     "j had no effect. No point meets the goal. The nearest is k=1 (run 7): 1 GiB saved on "
     "average; late."},
    {{NULL, NULL, NULL, 7, 1, 0, 0, NAN, GIB, .p99_ns = NAN},
     "There is no goal. The point that saves most is the config as given (run 7): 1 GiB saved on "
     "average."},
    {{&k_is_idle, NULL, NULL, 7, 4, 4, 0, 1, GIB, .p99_ns = NAN},
     "k had no effect. Every point gives the same result, and meets the goal: 1 GiB saved on "
     "average."},
};

TEST_EACH(a_sweep_names_its_best_point, COUNT_OF(sweeps))
{
    ck_assert_str_eq(format("%s", sweep_answer(&sweeps[_i].best).text), sweeps[_i].answer);
}

static const struct {
    struct tuning_outcome outcome;
    const char *answer;
} tunings[] = {
    {{NULL, "k=2", NULL, {0}, false, true, true, {8, 1500}, {2, 10}, .foresight = {1, 0}},
     "Best: k=2. Unreclaimed space goes from 8 to 2 GiB s (-75.0%), and avoidable shortfall from "
     "1,500 to 10 operations. A controller that knew the future, and put the goal first, would "
     "fall short by an estimated 0 operations and leave 1 GiB s. That is no bound, and a run can "
     "beat it."},
    {{NULL,
      "k=2",
      "late",
      {"flush", 0.5},
      false,
      false,
      true,
      {0, 9},
      {0, 5},
      .foresight = {NAN, NAN}},
     "Nothing tried keeps to the goal. Nearest: k=2. Unreclaimed space goes from 0 to 0 GiB s, and "
     "avoidable shortfall from 9 to 5 operations. It misses the goal: late. Its slowest requests "
     "lose 50% of their time to flushes. Try "
     "controller.policy=adaptive too."},
    {{&k_is_idle, .given_is_best = true, .foresight = {NAN, NAN}},
     "k had no effect. Nothing tried is better than the config as given."},
};

TEST_EACH(a_tuning_says_what_it_gained, COUNT_OF(tunings))
{
    ck_assert_str_eq(format("%s", tuning_answer(&tunings[_i].outcome).text), tunings[_i].answer);
}

TEST(a_validation_gives_its_errors_and_its_doubts)
{
    ck_assert_str_eq(
        format("%s", validation_answer(&(struct validation_outcome){false, true, 3, 2, -5}).text),
        "The space counts agree and the read-back is clean. Simulated throughput is off by +2.0%, "
        "and mean latency by -5.0%.");
    const char *answer =
        format("%s", validation_answer(&(struct validation_outcome){true, false, 1, 2, -5}).text);
    assert_contains(answer, "DIFFER");
    assert_contains(answer, "not calibrated for this device. One live run shows no spread");
}

TEST(a_study_with_no_result_says_so)
{
    assert_contains(format("%s", comparison_answer(&(struct comparison){0}).text),
                    "No scheme finished");
    assert_contains(format("%s", sweep_answer(NULL).text), "No point has finished");
    assert_contains(format("%s", tuning_answer(NULL).text), "did not finish");
    assert_contains(format("%s", validation_answer(NULL).text), "did not finish");
}
