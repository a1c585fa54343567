/* How `advise` combines folders, sketches and traces: the same data never counts twice, and no
 * warning is lost. */
#include "tests/support/advice.h"

#include "capture/scan/inventory.h"

#define FOLDERS                                                                                    \
    SEEDED_NOISE "mkdir -p d/a d/b; noise 256K 1 > d/a/x; noise 256K 2 > d/b/y; "                  \
                 "save() { hiods-sim advise \"${@:2}\" --save $1 > log 2>&1; }; scan() { "         \
                 "hiods-sim trace scan \"${@:2}\" -o $1 > log 2>&1; }; "
#define TEXT_TRACE "head -200 $ROOT/traces/sample.fiu > t; "
#define VERSION_1 "$ROOT/tests/released/sketch-1-of-folder.bin.xz"

static const char *const twice[] = {
    "save all d; save a d/a; hiods-sim advise all a",
    "save all d; hiods-sim advise all d/a",
    "save a d/a; mv d/a d/c; hiods-sim advise a d",
    "save a d/a; mkdir e; ln d/a/x e/link; hiods-sim advise a e",
    "save all d; hiods-sim advise all $PWD/d/",
    "scan t d; hiods-sim advise t d",
    "scan t d --salt s; hiods-sim advise t d/b",
    "scan t d; hiods-sim trace convert t -o u > log; hiods-sim advise u d/b",
    "scan t d; scan u d/a; hiods-sim advise t u",
    "scan t d/a; save all d; hiods-sim advise t all",
    "scan t d; save s t; hiods-sim advise s s",
    TEXT_TRACE "save s t; cp s u; hiods-sim advise s u",
    TEXT_TRACE "save s t; gzip t; hiods-sim advise s t.gz",
    "hiods-sim record d/a/x --snapshot --warm-up -o t --run true > log 2>&1; hiods-sim advise t "
    "d/a/x",
    "save a d/a; save b d/b; save both a b; hiods-sim advise both b",
    "hiods-sim advise " VERSION_1 " " VERSION_1,
};

TEST_EACH(inputs_that_have_data_in_common_are_refused, COUNT_OF(twice))
{
    struct outcome outcome = shell(FOLDERS "%s", twice[_i]);
    ck_assert_int_eq(outcome.status, 2);
    assert_contains(outcome.err, "would pass for duplicates");
}

/* Each has 512 KiB in all, and so many KiB of it are distinct. */
static const struct {
    const char *command;
    int distinct_kib;
} apart[] = {
    {"save a d --exclude b; save b d --exclude a; hiods-sim advise a b", 512},
    {"save a d/a; rm -r d/a; mv d/b d/a; save b d/a; hiods-sim advise a b", 512},
    {"save a d/a; cp -a d/a d/c; mv d/a old; mv d/c d/a; save b d/a; hiods-sim advise a b", 256},
    {"save a d/a; hiods-sim advise a a --separate", 256},
    {"scan t d; cp t u; hiods-sim advise t u", 512},
    {"scan t d/a; scan u d/b; hiods-sim advise t u", 512},
};

TEST_EACH(other_data_is_merged_even_under_the_same_host_and_path, COUNT_OF(apart))
{
    const json_t *advice = json_of(FOLDERS "%s --json", apart[_i].command);
    assert_exactly(stored_by(advice, "none"), 512 * KIB);
    assert_exactly(stored_by(advice, "vdo"), apart[_i].distinct_kib * KIB);
    ck_assert_uint_ge(json_array_size(json_object_get(advice, "places")), _i == 4 ? 1 : 2);
}

/* The inventory identifies a third of these files, and must prefer those that matter. */
TEST(every_large_file_among_many_small_ones_is_identified)
{
    output_of("mkdir d; seq 6000 | split -l1 -a4 - d/; truncate -s 9M d/large{0..9}");
    struct inventory *inventory =
        keep(inventory_take(&(struct file_selection){(const char *[]){"d"}, .path_count = 1}, NULL,
                            &(struct error){0}),
             free);
    size_t found = 0;
    for (int number = 0; number < 10; number++) {
        uint64_t identity = file_identity(format("d/large%d", number));
        for (size_t at = 0; at < inventory->file_count; at++)
            found += inventory->files[at].identity == identity;
    }
    ck_assert_uint_eq(inventory->file_count, IDENTIFIED_FILES);
    ck_assert_uint_eq(found, 10);
}

static const char *const carriers[] = {
    "hiods-sim advise d --save s; hiods-sim advise s",
    "hiods-sim advise d --save s; hiods-sim advise s --save u; hiods-sim advise u",
    "hiods-sim trace scan d -o t; hiods-sim advise t",
    "hiods-sim trace scan d -o t; hiods-sim advise t --save s; hiods-sim advise s",
    "hiods-sim trace scan d -o t; hiods-sim trace convert t -o u.gz; hiods-sim trace stats u.gz",
    "hiods-sim trace scan d -o t --salt s; ! grep -q secret t && hiods-sim advise t",
};

TEST_EACH(a_warning_travels_with_a_sketch_or_a_trace, COUNT_OF(carriers))
{
    const char *all = shell(FOLDERS "mv d/b d/secret; chmod 0 d/secret; [ $(id -u) != 0 ] || "
                                    "as='setpriv --bounding-set -dac_override,-dac_read_search'; "
                                    "hiods-sim() { $as $(which hiods-sim) \"$@\" > log 2> said; }; "
                                    "%s; cat said; chmod 700 d/secret",
                            carriers[_i])
                          .out;
    const char *warning = strstr(all, "1 file could not be read");
    ck_assert_msg(warning && !strstr(warning + 1, "1 file could not be read"), "%s", all);
}

TEST(a_scan_s_trace_that_lacks_its_report_is_cut_short)
{
    assert_contains(shell(FOLDERS "scan t d; head -c $(($(grep -abo '\\[{\"place' t | cut -d: -f1) "
                                  "- 16)) t > u; hiods-sim advise u")
                        .err,
                    "cut short");
}

/* The released sketch is of a folder `d` with one file, `seq 20000`, of 27 blocks. */
TEST(a_sketch_of_version_1_finds_its_duplicates_in_a_new_scan_and_says_so_of_a_new_sketch)
{
    const json_t *advice = json_of("mkdir e; seq 20000 > e/x; hiods-sim advise e " VERSION_1
                                   " --set vdo.compression=false --json");
    assert_exactly(stored_by(advice, "none"), 54 * 4096);
    assert_exactly(stored_by(advice, "vdo"), 27 * 4096);
    ck_assert_str_eq(sentences_in(advice, "warnings"), "");
    assert_contains(sentences_in(advice, "assumptions"),
                    "108 KiB of the data came from a trace or a sketch that does not say");
    assert_contains(
        text_at(json_of("mkdir f; tee f/{1,2,3} < e/x > f/4; hiods-sim advise f " VERSION_1
                        " --data-size 1TB --json"),
                "answer"),
        "The data is of several hosts");
    assert_contains(shell("hiods-sim advise e --save s > log; hiods-sim advise s " VERSION_1).err,
                    "duplicates between the two are not seen");
}

static const char *const mismatched[][2] = {
    {"save a d/a --read-share 90%; hiods-sim advise a d/b", "--read-share 100%"},
    {"save a d/a; hiods-sim advise a d/b --read-share 90%", "--read-share 100%"},
    {"save a d/a --read-share 90%; save b d/b --read-share 95%; hiods-sim advise a b",
     "--read-share 95%"},
    {"save kept d/a --read-share 95%; save a d/a --read-share 99%; save x a d/b --read-share 99%; "
     "mv kept a; hiods-sim advise a d/b --read-share 95%",
     "--read-share 99%"},
    {"scan t d/a; hiods-sim advise t d/b --time-limit 1s", "a trace is always read whole"},
};

TEST_EACH(inputs_of_different_shares_are_refused_with_the_remedy, COUNT_OF(mismatched))
{
    struct outcome outcome = shell(FOLDERS "%s", mismatched[_i][0]);
    ck_assert_int_eq(outcome.status, 2);
    assert_contains(outcome.err, mismatched[_i][1]);
}
