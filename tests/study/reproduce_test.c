#include "tests/support/test.h"

#include "config/json_file.h"
#include "study/papers/paper.h"

TEST(the_thesis_has_33_rows_to_fit_and_at_most_20_parameters)
{
    struct paper paper;
    ck_assert(paper_load(&paper, "hiods", &(struct error){0}));
    ck_assert_uint_eq(paper.trial_count, 132 + 4);
    ck_assert_uint_le(
        json_object_size(json_object_get(json_object_get(paper.document, "fit"), "parameters")),
        20);
    paper_keep_fit(&paper);
    ck_assert_uint_eq(paper.trial_count, 33);
    for (size_t at = 0; at < paper.trial_count; at++)
        assert_contains(paper.trials[at].name, " 1 highperf");
    paper_release(&paper);
}

TEST_NEEDING(the_published_figures_are_those_of_the_reference_table, 1, NEEDS_SHARED)
{
    struct paper paper;
    const char *rows = "";
    ck_assert(paper_load(&paper, "hiods", &(struct error){0}));
    for (const struct trial *trial = paper.trials; trial->row; trial++)
        rows = format("%s%s %g %g %s\n", rows, trial->name, trial_published(trial, 0),
                      trial_published(trial, 1), trial_role(trial));
    paper_release(&paper);
    ck_assert(strcmp(rows, output_of("tr -d '\\r' < $SHARED/reference/hiods-tables.csv | awk -F, "
                                     "'NR > 1 {print \"table\", $1, $6, $7, $8, $9 + 0, $11 + 0, "
                                     "$13}'")) == 0);
}

TEST_NEEDING(the_quick_reproduction_is_accurate_and_its_claims_hold, 1, NEEDS_TIME)
{
    json_t *report = json_of("hiods-sim reproduce hiods --quick --json");
    const json_t *throughput = json_array_get(json_object_get(report, "errors"), 0);
    ck_assert_str_eq(text_at(throughput, "metric"), "throughput_mib_s");
    ck_assert_double_le(number_in(throughput, "median_percent"), 10);
    ck_assert_str_eq(
        stored("SELECT count(direction_holds) || ' ' || sum(direction_holds) FROM claims"), "5 5");
    assert_contains(output_of("hiods-sim plot"), "study-1-accuracy.svg");
}

/* A tiny workload, to go through all the machinery in little time. */
TEST(a_reproduction_lists_published_beside_simulated)
{
    const char *out = output_of("hiods-sim reproduce hiods --quick --set workload.span=8MiB --set "
                                "'workload.phases=[{\"write\": \"24MiB\"}]'");
    assert_contains(out, "table 13 sequential 1 kernels  predicted");
    assert_contains(out, "95.39");
    assert_contains(out, "NO");
    ck_assert_str_eq(stored("SELECT count(*) FROM comparisons JOIN runs ON id = run_id "
                            "WHERE simulated = throughput_mib_s"),
                     "8");
    assert_contains(shell("hiods-sim reproduce nothing").err, " hiods");
}

/* Each row is a published figure or range, a neutral value and the simulated figure. */
TEST(a_claim_is_scored_in_direction_and_in_magnitude)
{
    output_of("echo {} > c; hiods-sim c --set workload.phases.0.write=4KiB");
    write_file("claims.sql", "CREATE TEMP TABLE claim (claim, least, most, neutral, side, "
                             "simulated, role DEFAULT 'predict');"
                             "INSERT INTO claim (claim, least, most, neutral, simulated) VALUES "
                             "('', 37.75, NULL, 0, 0.5), ('', 1.22, NULL, 1, 575), "
                             "('', 0.94, NULL, 1, 1.01), ('', 1.6, 7.2, 1, 1.21), ('', 147, NULL, "
                             "NULL, 185), ('', 147, NULL, NULL, NULL);\n"
                             ".parameter set ?1 1\n");
    ck_assert_str_eq(
        output_of(
            "cat claims.sql $ROOT/published/score.sql | sqlite3 results/results.db;"
            "sqlite3 results/results.db 'SELECT direction_holds, magnitude_holds FROM claims'"),
        "1|0\n1|0\n0|0\n1|1\n|0\n");
}

TEST_NEEDING(the_tenants_stand_ins_match_what_they_were_made_to, 1, NEEDS_MINUTES)
{
    output_of("hiods-sim reproduce hpdedup --quick");
    ck_assert_str_eq(stored("SELECT count(*) || ' ' || sum(holds) FROM claims WHERE role = 'fit'"),
                     "14 14");
}

/* Section 4 of the paper: Select-Dedupe answers faster than Native and iDedup, and saves more
 * space. */
TEST_NEEDING(the_quick_reproduction_of_pod_has_the_papers_order, 1, NEEDS_TIME)
{
    output_of("hiods-sim reproduce pod --quick");
    ck_assert_str_eq(
        stored("SELECT count(*) || ' ' || sum(direction_holds) FROM claims WHERE claim LIKE "
               "'%%response time, select-dedupe <%%' OR claim LIKE '%%capacity,%%'"),
        "6 6");
    assert_near(strtod(stored("SELECT simulated FROM claims WHERE claim LIKE '%%response time, "
                              "select-dedupe < native'"),
                       NULL),
                0.461, 0.25);
}

/* Section 6.2 of the report: random writes go from 420 a second on the raw disk to 11,100 with
 * INRAM. */
TEST_NEEDING(the_quick_reproduction_of_dmdedup_has_the_reports_rates, 1, NEEDS_TIME)
{
    output_of("hiods-sim reproduce dmdedup --quick");
    const char *figure = "SELECT simulated FROM claims WHERE claim LIKE '%s%%'";
    assert_near(strtod(stored(figure, "random, raw"), NULL), 420, 0.25);
    assert_near(strtod(stored(figure, "random, the fastest"), NULL), 11100, 0.25);
    assert_near(strtod(stored(figure, "sequential, DTB"), NULL), 34, 0.25);
}
