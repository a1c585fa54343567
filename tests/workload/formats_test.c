/* Traces and configs as people have them. Each must give what its clean form gives. */
#include "tests/support/inputs.h"

#include "results/result.h"

#include <stdlib.h>

#define RESULT_COLUMNS                                                                             \
    "format('%%d %%d %%d %%d %%.9f %%.6f', blocks_written, blocks_read, logical_blocks, "          \
    "physical_blocks, sim_seconds, latency_mean_us)"

/* Runs a command that ends with hiods-sim's operands, and gives the figures of its run. */
static const char *figures_of(const char *command)
{
    write_file("c.json", json("{'workload': {'content': 'kernels'}}"));
    output_of("%s", command);
    return stored("SELECT " RESULT_COLUMNS " FROM runs ORDER BY id DESC");
}

#define SIM "; hiods-sim c.json "
#define DAYS                                                                                       \
    "mkdir d; split -l 50 --numeric-suffixes=1 t d/x.; for n in 1 2 3 4 5 6 7 8 9; do mv d/x.0$n " \
    "d/x.$n; done"

static const char *const saved_forms[] = {
    "gzip -c t > v" SIM "v",
    "(head -99 t | gzip; tail -n +100 t | gzip) > v" SIM "v",
    "xz -c t > v" SIM "v",
    "zstd -qc t > v" SIM "v",
    "zip -q v.zip t" SIM "v.zip",
    "tar cJ t | hiods-sim c.json -",
    DAYS SIM "d/*",
    DAYS "; echo hello > d/README; touch d/.DS_Store" SIM "d",
    DAYS "; tar czf v d/*" SIM "v",
    DAYS "; gzip d/*; tar cJf v d/*" SIM "v",
    DAYS "; zip -qr v.zip d" SIM "v.zip",
    "head -300 t > b; tail -n +301 t > a" SIM "a b",
    "cat t t > u; tar cf w u; head -c $((512 + $(wc -c < t))) w > v; head -c 3000 /dev/zero >> "
    "v" SIM "v",
    "hiods-sim trace convert t -o v" SIM "v",
    "hiods-sim trace convert t -o v; gzip -c v | hiods-sim c.json -",
    "sed 's/$/\\r/' t > v" SIM "v",
    "tr '\\n' '\\r' < t > v" SIM "v",
    "(printf '\\357\\273\\277'; cat t) > v" SIM "v",
    "sed 's/$/\\r/' t | iconv -t UTF-16 > v" SIM "v",
    "iconv -t UTF-16BE t > v" SIM "v",
    "tr ' ' '\\t' < t > v" SIM "v",
    "tr ' ' , < t > v" SIM "v",
    "sed 's/ /; /g; s/$/;;/' t > v" SIM "v",
    "sed 's/ /\",\"/g; s/.*/\"&\"/' t > v" SIM "v",
    "tr a-z A-Z < t > v" SIM "v",
    "tr A-Z a-z < t > v" SIM "v",
    "sed 'G; 5s/^/# a note\\n/' t > v" SIM "v",
    "(echo 'Trace of day 2'; echo time,pid,name,lba,size,op,major,minor,md5; tr ' ' , < t) > v" SIM
    "v",
    "awk '{print NR - 1, $0}' t | tr ' ' , > v" SIM "v",
    "cat -n t > v" SIM "v",
    "awk '{$3 = \"Web Content 2\"} 1' t > v" SIM "v",
    "awk -v OFS=, '{$3 = \"\\\"a, b\\\"\"} 1' t > v" SIM "v",
    "head -c -1 t > v" SIM "v",
    "sed '7s/^/17 oops\\n/' t > v" SIM "v --set trace.skip_bad_lines=true",
    "awk -v OFS=';' '{print $9, $6, $1, $4, $5}' t > v" SIM
    "v --set trace.columns=fingerprint,op,time_ns,sector,sectors",
    "printf '{\\r\\n// a note\\r\\n\"scheme\": \"HIODS\", /* \"x\" */ \"block_size\": "
    "\"4kib\",\\r\\n}' |"
    "iconv -t UTF-16 > v; hiods-sim v t",
    "printf '\\357\\273\\277{\"label\": \"a // b,}\"}' > v; hiods-sim v t --json | grep 'a // "
    "b,}'",
};

TEST_EACH(a_saved_form_gives_what_the_clean_one_does, COUNT_OF(saved_forms))
{
    const char *clean = figures_of("head -600 $ROOT/traces/sample.fiu > t" SIM "t");
    ck_assert_str_eq(figures_of(format("set -e; %s", saved_forms[_i])), clean);
    ck_assert_str_eq(stored("SELECT count(*) FROM runs"), "2");
}

/* In each: a write of blocks 1 and 2, and two seconds later a read of block 2. */
static const char *const samples[][2] = {
    {"msr", "128166385295514663,hm,0,Write,4608,4096,28\n128166385315514663,hm,0,Read,8192,512,26"},
    {"spc", "0,9,4096,W,0.25\n0,16,512,r,2.25"},
    {"spc", "0;9;4096;W;0,25\n0;16;512;r;2,25"},
    {"alibaba", "7,W,4608,4096,1577808000000000\n7,R,8192,512,1577808002000000"},
    {"tencent", "1538323199,9,8,1,1283\n1538323201,16,1,0,1283"},
    {"disksim", "1000 3 9 8 0\n2000001000 3 16 1 1"},
    {"blkparse", "  8,16 3 4 0.1 36 Q W 9 + 8 [a b]\n  8,16 3 5 0.5 36 D WS 9 + 8 [a b]\n"
                 "  8,16 3 6 2.5 36 D R 16 + 1 [a]\nCPU0 (8,16):\n Reads Queued: 0, 0KiB"},
    {"fio",
     "fio version 3 iolog\n3 f add\n5 f open\n10 f write 4608 4096\n2000010 f read 8192 512"},
    {"fio",
     "fio version 2 iolog\nf add\nf write 4608 4096\nf wait 2000000 0\nf read 8192 512\nf close"},
};

TEST_EACH(a_format_is_known_and_read_in_its_own_units, COUNT_OF(samples))
{
    write_file("t", samples[_i][1]);
    assert_contains(try_simulation(config_of("{}"), "t")->error.message, "set workload.content");
    const struct result *result = simulation(config_of("{'workload': {'content': 'unique'}}"), "t");
    ck_assert_str_eq(json_string_value(json_object_get(result->workload, "format")),
                     samples[_i][0]);
    assert_exactly(result->summary.blocks_written, 2);
    assert_exactly(result->summary.blocks_read, 1);
    assert_exactly(result->summary.physical_blocks, 2);
    assert_exactly(number_in(result->workload, "span_s"), 2);
    assert_contains(output_of("echo {} > c; hiods-sim c t --set workload.content=unique"),
                    "its content is synthetic");
}

TEST(a_trim_takes_whole_blocks_however_many_and_a_flush_none)
{
    write_file("t", "1 f write 0 16384\n2 f sync 0 0\n3 f trim 4097 1073741824\n");
    const struct summary *summary =
        &simulation(config_of("{'workload': {'content': 'unique'}}"), "t")->summary;
    assert_exactly(summary->logical_blocks, 2);
    assert_exactly(summary->blocks_trimmed, 262144 - 1);
}

static const char *const real_traces[][2] = {
    {"awkward/mail-cut-from-tar.blkparse", "1102 8896 894 693 "},
    {"fiu/mail.blkparse", "1102 8896 894 693 "},
    {"fiu/homes.blkparse", "1000 0 871 768 "},
    {"fiu/home1.blkparse", "1000 0 461 300 "},
    {"fiu/web-vm.blkparse", "1000 0 914 828 "},
    {"other/msr.csv", "936 1537 "},
    {"other/disksim-tpcc.trace", "7995 12674 "},
    {"other/blkparse-ext4.txt", "61510 255768 "},
    {"other/websearch.spc", "0 34 "},
    {"other/fio-v3.iolog", "10 0 "},
};

TEST_NEEDING(a_real_trace_gives_its_counts_as_text_and_as_binary, COUNT_OF(real_traces),
             NEEDS_SHARED)
{
    const char *text =
        figures_of(format("cp $SHARED/traces/%s t" SIM "t --check", real_traces[_i][0]));
    ck_assert_str_eq(format("%.*s", (int)strlen(real_traces[_i][1]), text), real_traces[_i][1]);
    ck_assert_str_eq(figures_of("hiods-sim trace convert t -o b" SIM "b"), text);
}

static const struct {
    const char *seconds, *warning;
    double span_s;
} clocks[] = {
    {"1 2 900000 3 4", "1 timestamp is absurd", 3},
    {"900000 2 3", "1 timestamp is absurd", 1},
    {"1 2 18446744073.7 18446744073.7 3", "2 timestamps are absurd", 2},
    {"1 2 900001 900002", NULL, 900001},
    {"1 900001", NULL, 900000},
};

TEST_EACH(a_leap_in_time_stands_only_if_the_trace_goes_on_from_it, COUNT_OF(clocks))
{
    output_of("for s in %s; do echo 0,8,512,R,$s; done | sed /[.]/!s/$/.000000/ > t",
              clocks[_i].seconds);
    const struct result *result = simulation(config_of("{}"), "t");
    assert_exactly(number_in(result->workload, "span_s"), clocks[_i].span_s);
    ck_assert_uint_eq(json_array_size(result->warnings), clocks[_i].warning != NULL);
    if (clocks[_i].warning)
        assert_contains(json_string_value(json_array_get(result->warnings, 0)), clocks[_i].warning);
}

TEST(files_with_clocks_of_their_own_follow_in_order_of_name)
{
    output_of("mkdir d");
    write_file("d/day.10", format("%s%s", fiu_line(0, 'W', 0, 1), fiu_line(3000000, 'W', 1, 1)));
    write_file("d/day.2", format("%s%s", fiu_line(1, 'W', 0, 2), fiu_line(2000001, 'W', 1, 3)));
    const struct result *result = simulation(config_of("{}"), "d");
    assert_exactly(result->summary.physical_blocks, 1);
    assert_exactly(number_in(result->workload, "span_s"), 5);
}

TEST(stats_match_a_count_by_hand)
{
    /* Contents 1 2 1 2 3 3, at addresses 0 1 2 3 4 4. */
    static const uint64_t writes[][2] = {{0, 1}, {1, 2}, {2, 1}, {3, 2}, {4, 3}, {4, 3}};
    const char *text = fiu_line(0, 'R', 9, 0);
    for (size_t at = 0; at < COUNT_OF(writes); at++)
        text = format("%s%s", text, fiu_line(1000000, 'W', writes[at][0], writes[at][1]));
    write_file("t", text);
    const json_t *stats = json_object_get(
        json_of("hiods-sim trace stats t --json --distribution dist --profile p.json --figure f"),
        "stats");
    assert_exactly(number_in(stats, "addresses_written"), 5);
    assert_exactly(number_in(stats, "contents_written"), 3);
    assert_near(number_in(stats, "dedup_ratio"), 5.0 / 3, 1e-9);
    assert_near(number_in(stats, "io_redundancy"), 3.0 / 6, 1e-9);
    assert_near(number_in(stats, "capacity_redundancy"), 2.0 / 6, 1e-9);
    assert_near(number_in(stats, "mean_reuse_distance_blocks"), 5.0 / 3, 1e-9);
    assert_exactly(number_in(stats, "mean_duplicate_run_blocks"), 1.5);
    assert_exactly(number_in(stats, "mean_iops"), 7);
    ck_assert_str_eq(output_of("cat dist"), "1 3\n");
    output_of("test -s f/trace.svg && hiods-sim p.json --check");
    ck_assert_str_eq(stored("SELECT blocks_written FROM runs"), "6");
}
