/* What the program says about itself. */
#include "tests/support/test.h"

#define EACH_COMMAND                                                                               \
    "hiods-sim help | sed -nE 's/^  hiods-sim ([a-z]+( [a-z]+)?).*/\\1/p' | while read -r name; "  \
    "do "

TEST(each_command_has_help_and_a_place_in_the_man_page)
{
    output_of("hiods-sim help --format man > page; groff -k -man -ww -Tutf8 -P-cbou page > text");
    ck_assert_str_eq(shell("groff -k -man -ww -Tutf8 -z page").err, "");
    const char *names =
        output_of(EACH_COMMAND "hiods-sim $name --help > own; hiods-sim help $name | cmp - own;"
                               "grep -q \"^example: hiods-sim $name\" own;"
                               "grep -q \"Example: hiods-sim $name\" text; echo $name; done");
    assert_contains(names, "sweep\ntune\n");
    assert_contains(names, "trace stats\n");
    assert_contains(output_of("grep -A3 '^ *controller.pid.ki$' text"), "Default: 0.15");
    assert_contains(output_of("hiods-sim trace --help"), "hiods-sim trace convert");
    assert_contains(output_of("hiods-sim help trace"), "hiods-sim trace convert");
    assert_contains(shell("hiods-sim help swep").err, "did you mean \"sweep\"");
}

/* The words as bash splits them, and what is offered for the last. */
static const char *const completions[][2] = {
    {"sw", "sweep"},
    {"tr", "trace"},
    {"trace ''", "convert generate scan stats"},
    {"trace stats --d", "--distribution"},
    {"c.json --ch", "--check"},
    {"c.json --set controller.pid.k", "controller.pid.kd= controller.pid.ki= controller.pid.kp="},
    {"c.json --set workload.phases.0.ra", "workload.phases.0.rate_iops="},
    {"sweep c.json --vary scheme = h", "hiods hpdedup"},
    {"c.json --set host.cache =", "false true"},
    {"sweep c.j", ""},
};

TEST_EACH(bash_completes_commands_flags_keys_and_values, COUNT_OF(completions))
{
    ck_assert_str_eq(
        shell("source <(hiods-sim help --format bash); COMP_WORDS=(hiods-sim %s);"
              "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _hiods_sim; printf %%s \"${COMPREPLY[*]}\"",
              completions[_i][0])
            .out,
        completions[_i][1]);
}

#define VALIDATE "hiods-sim options --schema > schema; /usr/bin/python3 -m jsonschema schema "

TEST(the_schema_takes_every_example_and_a_config_with_every_key)
{
    write_file("c.json", json("{'$schema': 'schema', 'controller.pid.kp': 2, 'streams': "
                              "[{'workload': {'phases': [{'write': '1MiB'}]}}]}"));
    output_of("hiods-sim c.json; hiods-sim show --config > all.json;" VALIDATE
              "-i c.json -i all.json "
              "$(find $ROOT/configs -name '*.json' ! -path '*/hardware/*' -printf '-i %%p ')");
}

static const char *const mistakes[] = {
    "{'shceme': 'hiods'}",
    "{'scheme': 'lru'}",
    "{'controller': {'pid': {'kp': -1}}}",
    "{'controller': {'period': 5}}",
    "{'workload': {'span': '4 cubits'}}",
    "{'workload': {'phases': [{'wirte': '1MiB'}]}}",
    "{'streams': [{'workload': {'access': null}}]}",
};

TEST_EACH(the_schema_refuses_what_the_program_does, COUNT_OF(mistakes))
{
    write_file("c.json", json("%s", mistakes[_i]));
    struct outcome outcome = shell(VALIDATE "-i c.json -F 'refused'");
    assert_contains(outcome.err, "refused");
    ck_assert_int_eq(shell("hiods-sim c.json").status, 2);
}

TEST(the_examples_are_built_in_and_a_file_of_the_same_name_comes_first)
{
    output_of(
        "hiods-sim example | cmp - $ROOT/configs/starter.json;"
        "hiods-sim example hiods/valley | cmp - $ROOT/configs/hiods/valley.json;"
        "hiods-sim example --list | diff - <(cd $ROOT; find configs -type f | LC_ALL=C sort)");
    assert_contains(shell("hiods-sim example mountain").err, "configs/hiods/mountain.json");
    assert_contains(shell("hiods-sim example hiods/valey").err, "configs/hiods/valley.json");
    assert_contains(shell("hiods-sim configs/sample-trace.json").err, "using the built-in");
    ck_assert_str_eq(stored("SELECT requests FROM runs"), "2560");
    output_of("mkdir configs; echo '{\"label\": \"mine\"}' > configs/sample-trace.json;"
              "hiods-sim configs/sample-trace.json $ROOT/traces/sample.fiu");
    ck_assert_str_eq(stored("SELECT label FROM runs WHERE id = 2"), "mine");
}
