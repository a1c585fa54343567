/* What the figures show of schemes, read back from their SVG. */
#include "tests/support/inputs.h"

#include "dedup/scheme.h"

#define SAMPLE "configs/example.json $ROOT/traces/sample.fiu --set label=null "

/* Returns the shape and colour of the marker beside this name in the figure's key. */
static const char *style_in(const char *file, const char *name)
{
    const char *style =
        output_of("sed -n '/>%s[ <]/,$p' results/figures/%s.svg | tac | sed -n '1,/>%s[ <]/p' | "
                  "tac | grep -o -m1 '<use.*' | sed \"s/transform='[^']*'//\"",
                  name, file, name);
    ck_assert_msg(strstr(style, "color="), "%s has no marker for %s", file, name);
    return style;
}

TEST(a_scheme_keeps_its_colour_and_marker_in_every_figure)
{
    output_of("hiods-sim compare " SAMPLE EXAMPLE(
        "bloom_filter") " -j 1 --schemes native,inline,pod,bloom;"
                        "hiods-sim sweep " SAMPLE EXAMPLE(
                            "bloom_filter") " --vary scheme=bloom,pod --vary cpu.request=1us,9us;"
                                            "hiods-sim plot --study 1; hiods-sim plot --study 2; "
                                            "hiods-sim plot 4 3");
    static const char *const files[] = {"study-1-timelines", "study-1-tails", "study-2-lines",
                                        "study-2-bars",      "runs-4-3-tail", "runs-4-3-space"};
    for (size_t at = 0; at < COUNT_OF(files); at++) {
        ck_assert_str_eq(style_in(files[at], "pod"), style_in("study-1-schemes", "pod"));
        ck_assert_str_eq(style_in(files[at], "bloom"), style_in("study-1-schemes", "bloom"));
    }
    ck_assert_str_ne(style_in("study-1-schemes", "pod"), style_in("study-1-schemes", "bloom"));
}

TEST(each_built_in_scheme_has_a_style_of_its_own)
{
    const char *known =
        output_of("sed -n \"s/^built_in = '\\(.*\\)'/ \\1 /p\" $ROOT/scripts/gnuplot/legend.gp");
    for (size_t at = 0; scheme_type_at(at); at++)
        ck_assert_ptr_nonnull(strstr(known, format(" %s ", scheme_type_at(at)->name)));
}

/* On this trace `inline` and `hiods` give the same results. A marker is about 12 units wide. */
TEST(no_marker_hides_another)
{
    output_of("hiods-sim compare " SAMPLE "; hiods-sim sweep " SAMPLE
              "--vary cpu.request=1us,9us --vary scheme=inline,hiods --plot svg");
    static const char *const files[] = {"study-1-schemes", "study-2-lines"};
    for (size_t at = 0; at < COUNT_OF(files); at++)
        ck_assert_str_eq(
            output_of("grep -oP 'gpPt.*translate\\(\\K[0-9.,]+' results/figures/%s.svg | awk -F, '"
                      "{ for (i in x) near += ($1 - x[i])^2 + ($2 - y[i])^2 < 144; x[NR] = $1; "
                      "y[NR] = $2 } END { print (NR >= 6), near + 0 }'",
                      files[at]),
            "1 0\n");
}

TEST(the_user_chooses_the_schemes_and_the_labels)
{
    output_of("hiods-sim compare " SAMPLE "--schemes native,inline,pod");
    struct outcome outcome =
        shell("hiods-sim plot --study 1 --schemes inline,pod,zfs --label 'pod=`touch made` "
              "<1>' --label none=x --metric latency_p99_us");
    ck_assert_str_eq(
        output_of("cd results/figures; grep -l '>`touch made` &lt;1>' *; ! grep -l '>native' *; "
                  "find ../.. -name made"),
        "study-1-bars.svg\nstudy-1-schemes.svg\nstudy-1-tails.svg\nstudy-1-timelines.svg\n");
    assert_contains(outcome.err, "--schemes zfs has no effect");
    assert_contains(outcome.err, "--label none has no effect");
    ck_assert_ptr_null(strstr(outcome.err, "pod"));
    assert_contains(output_of("cat $(hiods-sim plot 1 2 --figure tail --label 2=Ours)"), ">Ours<");
    assert_contains(shell("hiods-sim plot --label Ours").err, "expected NAME=TEXT");
    assert_contains(shell("hiods-sim plot --study 1 --schemes zfs").err, "nothing to draw");
}

/* Of four requests, one is a read of 110 us, and three are writes of 60 us. */
TEST(the_tail_and_the_bars_have_the_runs_figures)
{
    write_file("t", format("%s%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(1000, 'W', 2, 2),
                           fiu_line(2000, 'W', 4, 3), fiu_line(3000, 'R', 0, 1)));
    write_file("c", json("{'scheme': 'native', " ROUND_COSTS "}"));
    output_of("hiods-sim c t; hiods-sim plot --keep --figure tail -o f; hiods-sim sweep c t --vary "
              "cpu.request=10us,20us; hiods-sim plot --keep --figure bars -o f");
    ck_assert_str_eq(
        output_of("awk '!/#/ { printf \"%%.0f %%s, \", $2 / 10, $3 }' f/run-1-tail-2.dat"),
        "6 1, 6 0.25, 11 0.25, 11 0.25, ");
    ck_assert_str_eq(output_of("awk '!/#/ { printf \"%%.1f \", $4 }' f/study-1-bars-2.dat"),
                     "72.5 82.5 ");
}

TEST(no_figure_is_empty)
{
    const char *drawn =
        output_of("hiods-sim " SAMPLE "> /dev/null; hiods-sim " SAMPLE
                  "--set seed=2 > /dev/null; hiods-sim plot 1; hiods-sim plot 1 2;"
                  "hiods-sim sweep " SAMPLE "--vary cpu.request=1us,2us > /dev/null; hiods-sim "
                  "plot --study 1 --metric unreclaimed_gib_s --keep");
    ck_assert_msg(strstr(drawn, "runs-1-2-space") && !strstr(drawn, "controller") &&
                      !strstr(drawn, "front") && !strstr(drawn, "bars"),
                  "%s", drawn);
    assert_contains(shell("hiods-sim plot 1 --figure controller").err, "would be empty");
}
