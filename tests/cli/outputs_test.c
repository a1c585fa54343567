/* No output replaces an input, and a command that fails leaves the old output whole. */
#include "tests/support/test.h"

#define SETUP                                                                                      \
    "head -300 $ROOT/traces/sample.fiu > t.fiu; mkdir days keep; cp t.fiu days/one.fiu; "          \
    "cp t.fiu stream.fiu; seq 2000 > keep/b; hiods-sim example hardware/desktop > h.json; "        \
    "echo '{\"hardware\": \"h.json\", \"workload\": {\"phases\": [{\"write\": \"1MiB\"}]}}' > "    \
    "c.json; "                                                                                     \
    "echo '{\"streams\": [{\"trace\": \"stream.fiu\"}]}' > s.json; "                               \
    "qemu-img create -q -f qcow2 base.qcow2 1M; qemu-io -c 'write -q 0 4k' base.qcow2; "           \
    "qemu-img create -q -f qcow2 -b base.qcow2 -F qcow2 top.qcow2; "                               \
    "$ROOT/scripts/fio-reports.sh fio; mv fio/read-4k-depth1.json fio.json; "                      \
    "hiods-sim volume create v --size 1MiB > /dev/null; "                                          \
    "hiods-sim c.json t.fiu > /dev/null; cp results/results.db other.db; "

/* Each row is a way to run a command, and the files that it then reads beside the database. */
static const struct invocation {
    const char *command, *operands, *inputs;
} invocations[] = {
    {"", "c.json t.fiu days", "c.json h.json t.fiu days/one.fiu"},
    {"", "s.json", "s.json stream.fiu"},
    {"advise", "keep top.qcow2 t.fiu", "keep/b top.qcow2 base.qcow2 t.fiu"},
    {"advise", "keep --workload t.fiu", "t.fiu"},
    {"sweep", "c.json t.fiu --vary seed=1,2", "c.json h.json t.fiu"},
    {"tune", "c.json t.fiu --starts 1 --runs 2", "c.json h.json t.fiu"},
    {"tune", "s.json --starts 1 --runs 2", "stream.fiu"},
    {"compare", "c.json t.fiu --schemes native", "c.json h.json t.fiu"},
    {"size", "c.json t.fiu", "c.json h.json t.fiu"},
    {"validate", "c.json t.fiu --device scratch --size 16MiB", "c.json h.json t.fiu"},
    {"calibrate", "--fio fio.json", "fio.json"},
    {"runs", "", ""},
    {"show", "", ""},
    {"query", "'SELECT 1'", ""},
    {"merge", "other.db", ""},
    {"plot", "", ""},
    {"report", "", ""},
    {"record", "top.qcow2 --run true", "top.qcow2 base.qcow2"},
    {"trace scan", "keep top.qcow2", "keep/b top.qcow2 base.qcow2"},
    {"trace stats", "t.fiu days", "t.fiu days/one.fiu"},
    {"trace convert", "t.fiu days", "t.fiu days/one.fiu"},
    {"trace generate", "c.json", "c.json h.json"},
    {"reproduce", "", ""},
    {"volume create", "new --size 1MiB", ""},
    {"volume serve", "v --config c.json --run true", "c.json v/data v/log v/volume.json"},
};

/* These flags take a path and write no output there. Any other is taken to be an output. */
#define NOT_OUTPUTS "db|config|fio|traces|workload|device|destroy|metadata-dir|socket|mount|plugin"

static char *flags_taking(const char *command, const char *values)
{
    return format(
        "%s", output_of("hiods-sim %s --help | sed -nE 's/^  (-., )?(--[a-z-]+) (%s) .*/\\2/p' | "
                        "{ grep -vxE -- '--(" NOT_OUTPUTS ")' || true; }",
                        command, values));
}

#define FILE_VALUES "FILE|TRACE|PROFILE|PATH"
#define FOLDER_VALUES "FOLDER|DIR"

TEST(every_command_that_takes_a_path_is_tried)
{
    char *names = format(
        "%s",
        output_of("hiods-sim help | sed -nE 's/^  hiods-sim ([a-z]+( [a-z]+)?)( .*)?$/\\1/p'"));
    size_t count = 0;
    for (char *name; (name = strsep(&names, "\n")) && *name; count++) {
        size_t at = 0;
        while (at < COUNT_OF(invocations) && strcmp(invocations[at].command, name) != 0)
            at++;
        ck_assert_msg(at < COUNT_OF(invocations) ||
                          !*flags_taking(name, FILE_VALUES "|" FOLDER_VALUES),
                      "%s has no row", name);
    }
    ck_assert_uint_ge(count, 20);
}

/* `aim` is the path to give, and `place` the name that is made to lead to each input in turn. */
static void assert_spared(const struct invocation *row, const char *flag, const char *aim,
                          const char *place)
{
    output_of("inputs='%s results/results.db'; before=$(cksum $inputs); "
              "for input in $inputs; do for way in path hard soft; do "
              "  rm -f %s; aim=%s; "
              "  case $way in path) [ $aim = %s ] || continue; aim=$input ;; hard) ln $input %s ;; "
              "soft) ln -s \"$PWD/$input\" %s ;; esac; "
              "  if hiods-sim %s %s %s $aim > /dev/null 2> said; then echo \"$input, $way: "
              "accepted\" >&2; exit 1; fi; "
              "  grep -q 'would replace' said || { cat said >&2; exit 1; }; "
              "  [ \"$(cksum $inputs)\" = \"$before\" ]; "
              "done; done; rm -f %s",
              row->inputs, place, aim, place, place, place, row->command, row->operands, flag,
              place);
}

TEST_NEEDING(no_output_replaces_an_input_by_any_path, COUNT_OF(invocations), NEEDS_TIME)
{
    const struct invocation *row = &invocations[_i];
    char *files = flags_taking(row->command, FILE_VALUES),
         *folders = flags_taking(row->command, FOLDER_VALUES);
    if (*files || *folders)
        output_of(SETUP);
    for (char *flag; (flag = strsep(&files, "\n")) && *flag;)
        assert_spared(row, flag, "alias", "alias");
    for (char *flag; (flag = strsep(&folders, "\n")) && *flag;) {
        char *names = format("%s", output_of("hiods-sim %s %s %s out > /dev/null; ls -d out/*",
                                             row->command, row->operands, flag));
        for (char *name; (name = strsep(&names, "\n")) && *name;)
            assert_spared(row, flag, "out", name);
    }
}

static const char *const other_ways_in[] = {
    "c.json t.fiu --db t.fiu",
    "c.json t.fiu --db c.json",
    "c.json t.fiu --log-requests other.db",
    "c.json - --log-requests t.fiu < t.fiu",
    "validate c.json t.fiu --device t.fiu --destroy t.fiu",
    "validate c.json --device results/results.db --destroy results/results.db",
};

TEST_EACH(nor_does_a_database_or_a_device, COUNT_OF(other_ways_in))
{
    output_of(SETUP "all='c.json t.fiu other.db results/results.db'; before=$(cksum $all); "
                    "if hiods-sim %s; then exit 1; fi; [ \"$(cksum $all)\" = \"$before\" ]",
              other_ways_in[_i]);
}

static const char *const failures[] = {
    "trace convert t.fiu bad -o link",
    "c.json t.fiu bad --log-requests link",
    "trace scan empty -o link",
    "record top.qcow2 -o link --socket nodir/s --run true",
    "record top.qcow2 -o link --run false",
};

TEST_EACH(a_command_that_fails_leaves_the_old_file_whole, COUNT_OF(failures))
{
    output_of(SETUP
              "(cat t.fiu; echo 1 2 3) > bad; touch empty; echo precious > old; ln -s old link; "
              "if hiods-sim %s; then exit 1; fi; [ $(cat old) = precious ]; ! ls *.partial",
              failures[_i]);
}

TEST(a_log_that_is_not_written_is_named)
{
    assert_contains(shell(SETUP "(cat t.fiu; echo 1 2 3) > bad; echo precious > log; hiods-sim "
                                "c.json t.fiu bad --log-requests log")
                        .err,
                    "log is still the earlier file");
}

TEST(a_recording_whose_client_fails_is_kept_beside_the_earlier_trace)
{
    struct outcome outcome =
        shell("truncate -s 1M image; echo precious > t; hiods-sim record image -o t --run "
              "'qemu-io -f raw -c \"write 0 8k\" \"$uri\"; false'");
    assert_contains(outcome.err, "the earlier t is kept");
    ck_assert_str_eq(output_of("cat t"), "precious\n");
    assert_contains(output_of("hiods-sim trace stats t.*.partial --json"), "\"blocks_written\": 2");
}

TEST(a_link_stays_and_its_file_is_replaced)
{
    output_of("echo old > file; chmod 640 file; ln -s file link; hiods-sim trace convert "
              "$ROOT/traces/sample.fiu -o link; "
              "test -L link; hiods-sim trace stats file; [ $(stat -c %%a file) = 640 ]");
}

TEST(any_label_gives_well_formed_svg)
{
    output_of("echo {} > c; hiods-sim c $ROOT/traces/sample.fiu --set 'label=a]]>b<&'; hiods-sim "
              "plot -o out; "
              "for file in out/*.svg; do python3 -c 'import sys, xml.dom.minidom as m; "
              "m.parse(sys.argv[1])' $file; done");
}

TEST(the_database_names_a_limit_on_file_size)
{
    assert_contains(shell("echo {} > c; ulimit -f 8; hiods-sim c $ROOT/traces/sample.fiu").err,
                    "file size limit");
}

static const char *const misplaced[][2] = {
    {"t.fiu", "type: hiods-sim configs/starter.json t.fiu"},
    {"size t.fiu", "type: hiods-sim size configs/starter.json t.fiu"},
    {"compare keep", "hiods-sim trace scan keep"},
    {"size top.qcow2", "hiods-sim trace scan top.qcow2"},
    {"c.json keep", "hiods-sim trace scan"},
    {"c.json $ROOT/sim", "hiods-sim trace scan"},
    {"trace stats top.qcow2", "hiods-sim trace scan"},
    {"record keep -o t --run true", "hiods-sim trace scan keep"},
    {"calibrate --fio fio -o p", "fio/*.json"},
};

TEST_EACH(a_misplaced_operand_gets_the_command_to_type, COUNT_OF(misplaced))
{
    struct outcome outcome = shell(SETUP "hiods-sim %s", misplaced[_i][0]);
    assert_contains(outcome.err, misplaced[_i][1]);
    ck_assert_int_eq(outcome.status, 2);
}
