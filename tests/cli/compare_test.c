#include "tests/support/inputs.h"

#include "kernel/base.h"

static const struct {
    int rate_iops;
    const char *answer, *ranking;
} goals[] = {
    {500, "inline saves most of the schemes that meet the goal", "inline 1,native 1"},
    {2000, "native saves most of the schemes that meet the goal", "native 1,inline 0"},
};

/* Hashing allows 1,000 writes a second. */
TEST_EACH(compare_names_the_scheme_that_saves_most_and_meets_the_goal, COUNT_OF(goals))
{
    write_file("c.json", json("{'cpu': {'hash_rate': {'md5': '4096kB/s'}}, 'workload': {'content': "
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

TEST(compare_runs_every_scheme_unless_told_and_refuses_an_unknown_one)
{
    output_of("hiods-sim compare $ROOT/configs/sample-trace.json $ROOT/traces/sample.fiu --check");
    ck_assert_str_eq(stored("SELECT count(DISTINCT scheme) FROM ranking"), "10");
    assert_contains(shell("hiods-sim compare $ROOT/configs/example.json --schemes hoids").err,
                    "hiods");
}
