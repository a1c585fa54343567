/* The manual, held to the program. */
#include "tests/support/inputs.h"

#include <stdlib.h>

#define AS_IN_THE_SOURCE                                                                           \
    "ln -s $ROOT/configs $ROOT/traces $ROOT/scripts $ROOT/examples $ROOT/include .; ln -s "        \
    "$(dirname $(which hiods-sim)) "                                                               \
    "build; "

/* The guides have tests of their own. */
TEST_NEEDING(the_commands_on_each_page_run, 1, NEEDS_TIME)
{
    const char *lines = output_of(
        "for page in $ROOT/README.md $(ls $ROOT/docs/*.md | grep -v /guide-); do (mkdir "
        "${page##*/}; cd "
        "${page##*/};" AS_IN_THE_SOURCE "scripts/doc-commands.sh $page > commands;"
        "bash -e -o pipefail commands > log 2>&1 || { echo $page; tail log; exit 1; } >&2);"
        "done; cat */commands | grep -c hiods-sim");
    long run_here = strtol(lines, NULL, 10);
    lines = output_of("for page in $ROOT/docs/guide-*.md; do $ROOT/scripts/doc-commands.sh $page; "
                      "done | grep -c hiods-sim");
    ck_assert_int_gt(run_here, 10);
    ck_assert_int_gt(run_here + strtol(lines, NULL, 10), 30);
}

/* Those of `calibrate` and `reproduce` take a minute, and other tests run the same commands. */
TEST_NEEDING(the_example_in_each_commands_help_runs, 1, NEEDS_TIME)
{
    const char *count =
        output_of("truncate -s 1M disk.img; hiods-sim example > my.json; gzip -c "
                  "$ROOT/traces/sample.fiu > trace.gz;"
                  "hiods-sim help --format man | groff -k -man -Tutf8 -P-cbou -rLL=200n |"
                  "sed -n 's/^ *Example: //p' | grep -v 'calibrate\\|reproduce' > commands;"
                  "bash -e commands > log; wc -l < commands");
    ck_assert_int_gt(strtol(count, NULL, 10), 15);
}

TEST(each_link_leads_to_a_file_and_each_page_is_in_the_readme)
{
    ck_assert_str_eq(shell("cd $ROOT; for page in README.md docs/*.md; do"
                           "  [ $page = README.md ] || grep -q \"($page)\" README.md || echo $page;"
                           "  for link in $(grep -oP '\\]\\(\\K[^)#]+' $page); do"
                           "    [ -e $(dirname $page)/$link ] || echo $page $link; done; done")
                         .out,
                     "");
}

TEST(each_link_to_a_heading_finds_it)
{
    ck_assert_str_eq(shell("cd $ROOT/docs; for page in *.md; do for link in $(grep -oP "
                           "'\\]\\(\\K[^)]*#[^)]+' $page); do"
                           "  file=${link%%#*}; grep '^#' ${file:-$page} | sed 's/^#* //; "
                           "s/[^[:alnum:] -]//g; s/ /-/g' |"
                           "  grep -qix ${link#*#} || echo $page $link; done; done")
                         .out,
                     "");
}

TEST(the_configuration_reference_is_current)
{
    output_of("$ROOT/scripts/reference.sh hiods-sim | diff - $ROOT/docs/configuration.md >&2");
}

/* Two writes of the same four blocks, then one block of them alone, then the first four anew. */
TEST(the_example_scheme_shares_only_large_writes)
{
    const char *trace = "";
    for (uint64_t block = 0; block < 8; block++)
        trace = format("%s%s", trace, fiu_line(1000 * (int)(block / 4), 'W', block, block % 4));
    trace = format("%s%s", trace, fiu_line(2000, 'W', 20, 0));
    for (uint64_t block = 0; block < 4; block++)
        trace = format("%s%s", trace, fiu_line(3000, 'W', block, 10 + block));
    write_file("t", trace);
    write_file("c.json", json("{'scheme': 'large-only'}"));
    output_of("hiods-sim sweep " EXAMPLE(
        "large_only") " c.json t --check --vary large_only.min_blocks=1,4,5;"
                      "hiods-sim " EXAMPLE("large_only") " c.json $ROOT/traces/sample.fiu --check");
    ck_assert_str_eq(
        stored("SELECT group_concat(physical_blocks || '/' || duplicate_blocks_inline) "
               "FROM (SELECT * FROM sweep ORDER BY point)"),
        "8/5,9/4,9/0");
}

TEST(the_readme_shows_what_make_run_prints)
{
    output_of(
        AS_IN_THE_SOURCE
        "make -n -C $ROOT run BUILD=build JOBS= MAKE=: | grep '^build/hiods-sim' | bash > printed;"
        "sed -n '/^<!-- the first run/,/^$/p' $ROOT/README.md | grep ' p99\\|%%' > shown; test "
        "$(wc -l < shown) = 4; sed -n 2,5p printed | diff shown - >&2");
}
