#include "tests/support/test.h"

#define RUN_SAMPLE "hiods-sim c.json $ROOT/traces/sample.fiu > /dev/null; "

static const char *const formats[][2] = {{"svg", "<?xml"}, {"png", "PNG"}, {"pdf", "%PDF"}};

TEST_EACH(plot_draws_the_latest_run_in_each_format, COUNT_OF(formats))
{
    const char *kind = formats[_i][0];
    write_file("c.json", "{}");
    output_of(RUN_SAMPLE RUN_SAMPLE "hiods-sim plot --format %s", kind);
    ck_assert_str_eq(output_of("ls results/figures"),
                     format("run-2-causes.%s\nrun-2-latency.%s\nrun-2-"
                            "percentiles.%s\nrun-2-space.%s\nrun-2-tail.%s\n"
                            "run-2-throughput.%s\n",
                            kind, kind, kind, kind, kind, kind));
    assert_contains(output_of("head -c 5 results/figures/run-2-space.*"), formats[_i][1]);
}

TEST(a_figure_that_does_not_apply_is_left_out)
{
    write_file("c.json", json("{'scheme': 'native'}"));
    ck_assert(!strstr(output_of(RUN_SAMPLE "hiods-sim plot"), "controller"));
    ck_assert_int_eq(shell("hiods-sim plot --figure controller").status, 2);
    assert_contains(shell("hiods-sim plot 7").err, "has no run 7");
}

TEST(the_kept_script_draws_the_same_figure)
{
    write_file("c.json", "{}");
    output_of(RUN_SAMPLE "hiods-sim plot --keep --figure throughput -o \"it's here\"; "
                         "cd \"it's here\"; gnuplot run-1-throughput.gp | cmp - *.svg");
}

static const char *const labels[][2] = {
    {"`touch made`", "`touch made`"},
    {"'; system('touch made'); '", "'; system('touch made'); '"},
    {"''\\\" `touch made` @format a_b^c \\\\", "''\" `touch made` @format a_b^c \\"},
    {"R&#x D", "R&amp;\u200b#x D"},
    {"two\\nlines <b>&", "two lines &lt;b>&amp;"},
};

TEST_EACH(a_label_stays_text, COUNT_OF(labels))
{
    write_file("c.json", format("{\"label\": \"%s\"}", labels[_i][0]));
    assert_contains(output_of(RUN_SAMPLE "grep -h '(hiods)' $(hiods-sim plot --figure space)"),
                    labels[_i][1]);
    ck_assert_str_eq(output_of("find . -name made"), "");
}

TEST(a_figure_that_is_cut_short_is_an_error_and_the_old_one_stays)
{
    write_file("c.json", "{}");
    const char *before = output_of(RUN_SAMPLE "cksum $(hiods-sim plot --figure throughput)");
    struct outcome outcome = shell("ulimit -f 16; hiods-sim plot --figure throughput");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "run-1-throughput.svg");
    ck_assert_str_eq(output_of("cksum results/figures/*"), before);
}

TEST(without_gnuplot_plot_says_so_and_runs_still_work)
{
    struct outcome outcome =
        shell("echo {} > c.json; PATH=$(dirname $(which hiods-sim)); " RUN_SAMPLE "hiods-sim plot");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "figures need gnuplot");
    ck_assert_str_eq(stored("SELECT status FROM runs"), "done");
}
