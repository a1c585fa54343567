/* The three guides and the README: their commands run, harm no disk, and give the figures that the
 * text quotes. */
#include "tests/support/test.h"

#define TRY_GUIDE "ln -s $ROOT/traces $ROOT/examples $ROOT/include .; $ROOT/scripts/try-guide.sh "

TEST_NEEDING(the_administrators_guide_runs_and_changes_no_disk, 1, NEEDS_TIME)
{
    ck_assert_int_ge(strtol(output_of(TRY_GUIDE "$ROOT/docs/guide-administrator.md"), NULL, 10), 6);
}

TEST_NEEDING(the_engineers_guide_runs_and_changes_no_disk, 1, NEEDS_TIME)
{
    ck_assert_int_ge(strtol(output_of(TRY_GUIDE "$ROOT/docs/guide-engineer.md"), NULL, 10), 8);
    const char *guide = output_of("cat $ROOT/docs/guide-engineer.md");
#define RATIO(metric, study, one, other)                                                           \
    strtod(stored("SELECT a." metric " / b." metric                                                \
                  " FROM runs a, runs b WHERE a.study_id = " #study " AND b.study_id = " #study    \
                  " AND a.point = " #one " AND b.point = " #other),                                \
           NULL)
    assert_contains(guide, format("buys %.1f%% more", 100 * (RATIO("iops", 2, 2, 0) - 1)));
    assert_contains(guide, format("loses %.1f%%", 100 * (1 - RATIO("iops", 2, 3, 1))));
    assert_contains(guide, format("%.1f times LevelDB's throughput, and %.1f times its p99",
                                  RATIO("iops", 3, 1, 0), RATIO("latency_p99_us", 3, 1, 0)));
}

/* The thesis's gains are 5, 0.15 and 0.25. */
TEST_NEEDING(the_researchers_guide_runs_and_its_best_gains_are_as_good_as_it_says, 1, NEEDS_TIME)
{
    output_of(TRY_GUIDE "$ROOT/docs/guide-researcher.md");
    const char *ratio = output_of("hiods-sim query --csv 'WITH means AS (SELECT kp, ki, kd, "
                                  "avg(shortfall_ops) AS ops FROM sweep_2 "
                                  "GROUP BY 1, 2, 3) SELECT ops / (SELECT min(ops) FROM means) "
                                  "FROM means WHERE kp = 5 AND ki = 0.15 "
                                  "AND kd = 0.25' | tail -1");
    assert_near(strtod(ratio, NULL), 13, 0.05);
    ck_assert_str_eq(stored("SELECT max(goal_met) FROM runs WHERE study_id = 2"), "0");
    ck_assert_str_eq(
        stored("SELECT group_concat(study_id) FROM idle_keys WHERE study_id IN (3, 4)"), "3,3,3");
    output_of("cmp sample.fiu $ROOT/traces/sample.fiu && grep -q 'period=10ms' remedy && test -s "
              "results/figures/study-4-lines.pdf");
}

#define BLOCK(command) "\n\n```sh\n" command "\n```\n"
#define WRITE_THROUGH                                                                              \
    "hiods-sim record disk.img -o t \\\n  --run 'qemu-io -f raw -c \"write 0 64k\" \"$uri\"'"

static const struct {
    const char *page;
    bool passes;
} pages[] = {
    {"It serves a copy." BLOCK("[ -e disk.img ] || truncate -s 1M disk.img\n" WRITE_THROUGH),
     false},
    {"disk.img will\nbe written." BLOCK("truncate -s 1M disk.img\n" WRITE_THROUGH), true},
    {"disk.img will be written.\n\nMuch later:" BLOCK("truncate -s 1M disk.img"), false},
    {"It only reads.\n\n<!-- not run: it waits -->\n```sh\nhiods-sim record my.qcow2 -o t --socket "
     "s\n```\n",
     false},
    {"Nothing is lost.\n\n<!-- not run: it is slow -->\n```sh\nhiods-sim volume create v --size "
     "1MiB "
     "--device /dev/none --destroy /dev/none --destroy-signature\n```\n",
     false},
};

TEST_EACH(a_guide_that_would_harm_a_disk_is_caught, COUNT_OF(pages))
{
    write_file("page", pages[_i].page);
    struct outcome outcome = shell("$ROOT/scripts/try-guide.sh page");
    assert_contains(outcome.err, pages[_i].passes ? "" : "and the text before it does not say so");
    ck_assert_int_eq(outcome.status, !pages[_i].passes);
}

TEST_NEEDING(the_readme_has_todays_figures_for_the_burst, 1, NEEDS_TIME)
{
    const json_t *thesis = json_of("hiods-sim configs/burst.json --json"),
                 *tuned = json_of("hiods-sim configs/controllers/burst-tuned.json --json"),
                 *adaptive = json_of(
                     "hiods-sim configs/burst.json --json --set controller.policy=adaptive");
    assert_exactly(number_in(tuned, "shortfall_ops") + number_in(adaptive, "shortfall_ops"), 0);
    const char *readme = output_of("cat $ROOT/README.md");
    assert_contains(
        readme, format("falls behind by %s requests",
                       quantity_rounded(number_in(thesis, "shortfall_ops"), DIMENSION_NONE).text));
    assert_contains(readme, format("leaves %.0f GiB s", number_in(tuned, "unreclaimed_gib_s")));
    assert_contains(readme, format("and leaves %.0f.", number_in(adaptive, "unreclaimed_gib_s")));
}

/* If the rest is all new, four copies of noise no longer pay for deduplication. */
TEST(advise_says_so_if_its_choice_differs_at_an_end_of_the_range)
{
    assert_contains(
        output_of("mkdir d; head -c 2M /dev/urandom | tee d/a d/b d/c > d/d; hiods-sim advise d "
                  "--data-size 1TiB"),
        "like the worst of what was read, the choice is");
}
