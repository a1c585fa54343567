/* Traces that invite a wrong reading. The expected figures are counted by hand. */
#include "tests/support/inputs.h"

#include "workload/formats/scan.h"

#include <linux/blktrace_api.h>

#define EVENT(time, rest) "8,0 0 1 " time " 70 " rest "\n"
#define TRACEPOINT(time, rest) "<idle>-0 [000] ..s. " time ": block_" rest "\n"
#define LOAD                                                                                       \
    "0.500000000 ; 4096 ; 8 ; W ; 0.0 ; 0.0\n1.250000000 ; 512 ; 24 ; W ; 0.0 ; 0.0\n9.500000000 " \
    "; 4096 ; 16 ; R ; 0.0 ; 0.0\n"

static const struct {
    const char *text, *format, *warning;
    double written, read, span_s;
} traces[] = {
    {LOAD, "blkreplay", NULL, 4, 2, 9},
    {"Made from 'sda.blktrace.*'\nby root@db1 on Tue Jan 26 10:00:00 2010\n\nstart ; sector; "
     "length ; op ;  replay_delay=0 ; replay_duration=0\n" LOAD,
     "blkreplay", NULL, 4, 2, 9},
    {"0.5 ; 4096 ; 8 ; W\n2.5 ; 512 ; 16 ; R\n", "blkreplay", NULL, 1, 2, 2},
    {"0.5 ; 4096 ; 8 ; W ; 0.0 ; 0.0 ; 1\n2.5 ; 512 ; 16 ; R ; 0.0 ; 0.0 ; 1\n", "blkreplay", NULL,
     1, 2, 2},
    {EVENT("1.0", "C WS 80 + 16 [0]") EVENT("1.5", "C N [0]") EVENT("3.0", "C R 80 + 8 [0]"),
     "blkparse", "when its requests completed", 2, 1, 2},
    {TRACEPOINT("1.000000", "rq_complete: 8,0 WS () 80 + 16 [0]")
         TRACEPOINT("3.000000", "rq_complete: 8,0 R () 80 + 8 [0]"),
     "ftrace", "when its requests completed", 2, 1, 2},
    {TRACEPOINT("1.000000", "bio_complete: 253,0 W 80 + 16 [0]")
         TRACEPOINT("3.000000", "bio_complete: 253,0 R 80 + 8 [0]"),
     "ftrace", "when its requests completed", 2, 1, 2},
    /* The first completion is of a request from before the trace. */
    {EVENT("1.0", "C W 0 + 8 [0]") EVENT("20.0", "D W 80 + 8 [a]") EVENT("20.1", "C W 80 + 8 [0]"),
     "blkparse", NULL, 1, 0, 0},
    {EVENT("1.0", "Q W 80 + 8 [a]") EVENT("1.1", "C W 80 + 8 [0]"), "blkparse", "taken when queued",
     1, 0, 0},
    {EVENT("1.0", "D W 80 + 8 [a]") EVENT("1.001", "D W 80 + 8 [kworker]") EVENT(
         "1.002", "C W 80 + 8 [0]") EVENT("3.0", "D W 80 + 8 [a]") EVENT("3.1", "C W 80 + 8 [0]"),
     "blkparse", "1 request was requeued", 2, 0, 2},
    /* Two reads of one block are in flight, and both complete. */
    {EVENT("1.0", "D R 80 + 8 [a]") EVENT("1.25", "D R 80 + 8 [b]") EVENT("1.3", "C R 80 + 8 [0]")
         EVENT("1.4", "C R 80 + 8 [0]"),
     "blkparse", NULL, 0, 2, 0.25},
    {EVENT("1.0", "D W 80 + 8 [a]") EVENT("1.25", "D W 80 + 8 [a]"), "blkparse", NULL, 2, 0, 0.25},
    {"fio version 3 iolog\n1 a b  add\n2 a b open\n5 a b write 0 4096\n2000005 a b read 0 8192\n",
     "fio", NULL, 1, 2, 2},
    {"fio version 2 iolog\n7 read 2 add\n7 read 2 write 0 4096\n7 read 2 wait 3000000 0\n7 read 2 "
     "write 0 4096\n",
     "fio", NULL, 2, 0, 3},
};

TEST_EACH(a_trace_gives_its_own_requests, COUNT_OF(traces))
{
    write_file("t", traces[_i].text);
    const json_t *all = json_of("hiods-sim trace stats t --json");
    const json_t *stats = json_object_get(all, "stats"), *trace = json_object_get(all, "trace"),
                 *warnings = json_object_get(all, "warnings");
    ck_assert_str_eq(json_string_value(json_object_get(trace, "format")), traces[_i].format);
    assert_exactly(number_in(trace, "volumes"), 1);
    assert_exactly(number_in(trace, "span_s"), traces[_i].span_s);
    assert_exactly(number_in(stats, "blocks_written"), traces[_i].written);
    assert_exactly(number_in(stats, "blocks_read"), traces[_i].read);
    ck_assert_uint_eq(json_array_size(warnings), traces[_i].warning != NULL);
    if (traces[_i].warning)
        assert_contains(json_string_value(json_array_get(warnings, 0)), traces[_i].warning);
}

static const char *const absurd[][2] = {
    {"seq 20 | sed 's/$/,80,4096,W,0.5/'", "a new volume"},
    {"seq 1700000001 1700000003 | sed 's/$/,80,4096,W,0.5/'", "a new volume"},
    {"seq 20 | sed 's/.*/&,80,4096,W,0.5\\n&,88,4096,W,0.25/'", "like a clock"},
    {"echo 0.125,80,4096,W,0.5", "with fractions"},
    {"seq 5 | sed 's/^/0,80,8,W,/'", "shorter than a sector"},
};

TEST_EACH(an_absurd_reading_is_refused_unless_the_user_insists, COUNT_OF(absurd))
{
    assert_contains(shell("%s > t; hiods-sim trace stats t", absurd[_i][0]).err, absurd[_i][1]);
    output_of("hiods-sim trace stats t --set trace.format=spc");
}

TEST(the_requests_and_their_rate_have_one_figure_each)
{
    const json_t *all =
        json_of("echo {} > c; hiods-sim trace stats $ROOT/traces/debian.trace.xz --json");
    const json_t *stats = json_object_get(all, "stats"), *trace = json_object_get(all, "trace");
    double requests = number_in(trace, "requests");
    assert_exactly(number_in(json_array_get(json_object_get(stats, "volumes"), 0), "requests"),
                   requests);
    assert_exactly(number_in(stats, "read_requests") + number_in(stats, "write_requests") +
                       number_in(stats, "trim_requests"),
                   requests);
    assert_exactly(number_in(stats, "mean_iops"), requests / number_in(trace, "span_s"));
    assert_exactly(
        number_in(json_of("hiods-sim c $ROOT/traces/debian.trace.xz --json"), "requests"),
        requests);
}

TEST(lines_are_joined_across_the_edge_of_a_batch)
{
    output_of("echo '{\"scheme\": \"idedup\"}' > c; awk 'BEGIN { for (n = 0; n < 60000; n++) "
              "printf \"%%d 1 p %%d 8 %%s 8 0 %%032x\\n\", 20000 * int(n / 5), 8 * (n + int(n / "
              "5)), n %% 35 < 30 ? \"W\" : \"R\", n %% 7000 }' | "
              "sed 's/ /0 /' > t");
    const json_t *run = json_of("hiods-sim c t --json --check");
    assert_exactly(number_in(run, "requests"), 12000);
    assert_exactly(number_in(run, "blocks_written") + number_in(run, "blocks_read"), 60000);
    ck_assert_str_eq(
        output_of("hiods-sim trace stats t --set trace.join_gap=100us --json | jq -c "
                  "'[.trace.requests, .stats.volumes[0].requests, .stats.contents_written]'"),
        "[12000,12000,6000]\n");
}

static const char *const trims[] = {"2,2", "3,1", "2,200000"};

TEST_EACH(trimmed_data_does_not_come_back_in_a_large_block, COUNT_OF(trims))
{
    write_file("t", format("time_us,op,block,blocks,hash\n0,W,0,1,x\n1,W,1,1,y\n2,W,2,1,x\n3,W,3,1,"
                           "y\n900,trim,%s,\n9000,W,2,1,x\n",
                           trims[_i]));
    write_file("c", json("{'scheme': 'inline', 'block_size': '8KiB'}"));
    assert_exactly(number_in(json_of("hiods-sim c t --json --check"), "physical_blocks"), 2);
}

TEST(a_trace_that_a_folder_reaches_twice_is_read_once)
{
    write_file("t", fiu_line(0, 'W', 0, 1));
    assert_contains(output_of("mkdir d; mv t d; ln -s t d/latest; hiods-sim trace stats d --json"),
                    "\"blocks_written\": 1,");
    assert_contains(output_of("hiods-sim trace stats d/t d/t --json"), "\"blocks_written\": 2,");
}

/* The recording has a header, three frames and an end. It is tried whole, and without its end. */
TEST_EACH(a_damaged_length_is_told_from_a_cut, 2)
{
    output_of("truncate -s 1M image; hiods-sim record image -o t --run 'for n in 1 2 3; do qemu-io "
              "-f raw -c \"write -P $n 0 4k\" \"$uri\"; sleep 0.25; done'; "
              "head -c -%d t > whole",
              16 * _i);
    static char bytes[4096];
    FILE *file = fopen("whole", "r");
    size_t size = fread(bytes, 1, sizeof bytes, file), frames = 0;
    fclose(file);
    for (size_t at = 8 + 16 + load_word(bytes + 8); at < size;
         at += 16 + load_word(bytes + at), frames++) {
        struct outcome damaged = shell("cp whole v; printf '\\1' | dd of=v bs=1 seek=%zu "
                                       "conv=notrunc; hiods-sim trace stats v",
                                       at + 2);
        assert_contains(damaged.err, "is damaged");
        ck_assert_int_eq(damaged.status, 2);
        if (frames > 0)
            assert_contains(
                shell("head -c %zu whole > v; hiods-sim trace stats v", min_u64(at + 20, size - 1))
                    .err,
                "ends early");
    }
    ck_assert_uint_ge(frames, 3);
}

TEST(so_is_one_in_a_file_of_blktrace)
{
    FILE *file = fopen("t", "w");
    for (uint64_t at = 0; at < 5; at++)
        fwrite(&(struct blk_io_trace){BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION, .time = at,
                                      .bytes = 4096, .action = BLK_TA_ISSUE,
                                      .pdu_len = at == 2 ? 1024 : 0},
               sizeof(struct blk_io_trace), 1, file);
    fclose(file);
    assert_contains(shell("hiods-sim trace stats t").err, "is damaged");
}
