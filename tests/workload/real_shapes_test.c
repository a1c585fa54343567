/* Small traces in the shapes that users download or export, with what each holds by hand count. */
#include "tests/support/inputs.h"

#include "results/result.h"

struct shape {
    const char *make; /* This command makes the trace `t`. */
    const char *settings;
    int requests, blocks_written, blocks_read;
    double span_s;
    const char *notice; /* With NULL, the run has no warning at all. */
};

#define LINES(text) "printf '%b\\n' '" text "' > t"
#define MSR(second, rest) "12816638530" #second "000000,web," rest "\\n"
#define ISSUE(time, request) " dd-5 [000] ..... " time ": block_rq_issue: 8,0 " request " [dd]\\n"
#define EVENT(device, time, rest) device " 0 1 " time " 70 " rest "\\n"
#define THREE "printf '0,%s,4096,W,%s.25\\n' 0 0 8 1 16 2 > a; "

static const struct shape shapes[] = {
    /* Units. */
    {LINES("0.0 0 3 8 0\\n750.5 0 16 8 0\\n1500.0 0 8 8 1"), "", 3, 3, 1, 1.5,
     "DiskSim's, in milli"},
    {LINES("0 0 3 8 0\\n1500 0 16 8 0"), "--set trace.time_unit=ms", 2, 3, 0, 1.5, NULL},
    {LINES("0 0 3 8 0\\n1500000000 0 16 8 0"), "", 2, 3, 0, 1.5, "MQSim's, in nano"},
    {LINES("0.5 0 8 8 a0\\n1000.5 0 8 16 21"), "", 2, 1, 2, 1, "DiskSim's"},
    {LINES("time_ms dev offset_bytes size_bytes is_read\\n0 0 0 8192 0\\n3000 0 0 4096 1"), "", 2,
     2, 1, 3, NULL},
    {LINES("1538323200,8,8,1,7\\n1538323200,16,8,1,7\\n1538323201,8,8,0,7\\n1538323201,8,8,0,7"),
     "", 4, 2, 2, 1.5, "spread evenly"},

    /* Headers and numbers. */
    {LINES("Size (KiB),note,Type,Time (ms),LBA\\n8,a,Write,0,0\\n4,b,Read,2500,8"), "", 2, 2, 1,
     2.5, NULL},
    {LINES(",time_s,op,offset,bytes\\n3,0.5,W,0.0,4096.0\\n17,1.25,W,\"1,048,576\",8.192e3"), "", 2,
     3, 0, 0.75, NULL},
    {LINES("\"time_s\",\"op\",\"offset\",\"bytes\"\\n\"1\",0.5,\"W\",0,4096\\n\"2\",1.5,\"R\",0,"
           "4096"),
     "", 2, 1, 1, 1, NULL},
    {LINES("time,op,offset,bytes\\n1e-05,W,0,4096\\n0.50001,W,4096,4096"), "", 2, 2, 0, 0.5,
     "taken to be in seconds"},
    {LINES("0,1,2,3,4,5,6\\n" MSR(0, "0,Write,0,4096,9") MSR(5, "0,Read,0,4096,9")), "", 2, 1, 1,
     0.5, NULL},
    {LINES("4," MSR(0, "0,Write,0,4096,9") "19," MSR(5, "0,Read,0,4096,9")), "", 2, 1, 1, 0.5,
     NULL},

    /* Formats. */
    {LINES("Timestamp,Response,IOType,LUN,Offset,Size\\n1456095600.25,0.001,W,2,0,"
           "8192\\n1456095600.5,,,2,0,512\\n1456095601.0,,R,2,0,4096"),
     "", 2, 2, 1, 0.75, "1 line has no operation"},
    {LINES("version,time,op,size,lbn\\n1,5000.25,8a,8192,16\\n1,5002.5,88,512,16"), "", 2, 2, 1,
     2.25, ""},
    {LINES("0,8,4096,W,0.25,extra\\n0,8,4096,R,1.5,7,7"), "", 2, 1, 1, 1.25, NULL},
    {LINES("# tracer: nop\\n Web Content-9 [001] d..1. 10.250000: block_rq_issue: 8,0 WS 8192 () "
           "16 + 16 [Web Content]\\n <idle>-0 [001] ..s1. 10.260000: block_rq_complete: 8,0 WS () "
           "16 + 16 [0]\\n cat-7 [000] ..... 11.000000: block_rq_issue: 8,0 RA 4096 () 16 + 8 "
           "be,0,4 [cat]"),
     "", 2, 2, 1, 0.75, NULL},
    {LINES("  dd 51 [000] 10.250000: block:block_rq_issue: 259,0 W 4096 () 8 + 8 [dd]\\n  dd 51 "
           "[000] 10.500000: block:block_rq_issue: 259,0 R 4096 () 8 + 8 [dd]"),
     "", 2, 1, 1, 0.25, NULL},
    {LINES(ISSUE("1.0", "W 4096 () 8 + 8") ISSUE("1.5", "WZS 8192 () 8 + 16")
               ISSUE("1.75", "ZAS 4096 () 0 + 8") ISSUE("1.8", "ZRA 0 () 0 + 0")),
     "", 2, 1, 0, 0.5, "2 lines have"},
    {LINES("fio version 3 iolog\\n0 f add\\n0 f write 0 4096\\n9 f sync_file_range 0 0\\n250000 f "
           "write 4096 4096"),
     "", 2, 2, 0, 0.25, ""},
    {LINES("fio version 3 iolog\\n0 f write 0 4096\\n250000 f trim 0 4294967296"), "", 2, 1, 0,
     0.25, NULL},

    /* blkparse. */
    {LINES(EVENT("253,0", "0.0", "Q W 0 + 8 [a]") EVENT("8,0", "0.25", "Q W 0 + 8 [a]")
               EVENT("8,0", "0.5", "D W 0 + 16 [a]")),
     "", 2, 3, 0, 0.5, "1 device issues nothing"},
    {LINES(EVENT("8,0", "0.0", "D W 0 + 8 [a]") EVENT("8,0", "0.1", "R W 0 + 8 [0]")
               EVENT("8,0", "0.2", "D W 0 + 8 [a]") EVENT("8,0", "0.5", "D W 0 + 8")),
     "", 2, 2, 0, 0.5, "1 request was requeued"},
    {LINES(EVENT("8,0", "0.0", "D W 0 + 8 [a]") EVENT("8,0", "0.5", "D W 8 + 8 [a]")
               EVENT("8,0", "1266874889.708668759", "D R 0 + 8 [a]")),
     "", 3, 2, 1, 0.5, "1 timestamp is absurd"},
    {LINES(EVENT("8,0", "0.0", "D W 0 + 8 [a]") "jbd2/sda1-8 (70)\\n Reads Queued: 0, 0KiB\\n "
                                                "Dispatch wait: 0\\n\\nTotal (sda):\\nThroughput "
                                                "(R/W): 0KiB/s / 4KiB/s\\nEvents (sda): 1 entries"),
     "", 1, 1, 0, 0, NULL},
    {LINES("0.25 WSM 0 8\\n0.5 RA 0 8"), "--set trace.columns=time_s,op,sector,sectors", 2, 1, 1,
     0.25, NULL},

    /* Downloads. */
    {THREE "mkdir t; mv a t; md5sum t/a > t/MD5.txt; echo As is. > t/DISCLAIMER", "", 3, 3, 0, 2,
     "2 files that hold no requests: DISCLAIMER, MD5.txt"},
    {THREE "printf '0,536870912000\\n1,42949672960\\n' > sizes.csv; tar czf t a sizes.csv", "", 3,
     3, 0, 2, "sizes.csv"},
    {THREE "bzip2 < a > t", "", 3, 3, 0, 2, NULL},
    {THREE "lz4 -q < a > t", "", 3, 3, 0, 2, NULL},
    {THREE "(gzip < a; head -c 5000 /dev/zero) > t", "", 3, 3, 0, 2, NULL},
    {THREE "echo 0,0,4096,R,3.25 > b; (tar c a; tar c b) > t", "", 4, 3, 1, 3, "one after another"},
    {THREE "ln -s a latest; zip -qy t.zip a latest; mv t.zip t", "", 3, 3, 0, 2, "left out"},

    /* Several files, and a part of a trace. */
    {THREE "mkdir t; sed s/^0/1/ a > t/b; mv a t", "", 6, 6, 0, 2, "merged by time"},
    {THREE "mkdir t; sed s/^0/1/ a > t/b; mv a t", "--set trace.files=sequence", 6, 6, 0, 4,
     "moved to follow"},
    {THREE "mkdir t; cp a t/b; mv a t", "", 6, 6, 0, 4, "one after another"},
    {THREE "mkdir t; cp a t/b; mv a t", "--set trace.files=merge", 6, 6, 0, 2, NULL},
    {"printf '%s,0,4096,W,%s.25\\n' 1 0 2 1 3 2 12 3 > t", "--set trace.volumes=2-3", 2, 2, 0, 1,
     NULL},
    {"printf '%s,0,4096,W,%s.25\\n' 1 0 2 1 3 2 12 3 > t", "--set 'trace.volumes=1*'", 2, 2, 0, 3,
     NULL},
    {THREE "mv a t", "--set trace.start=0.5s", 2, 2, 0, 1, NULL},
};

static json_t *run_of(const char *make, const char *settings)
{
    return json_of("echo {} > c; %s; hiods-sim c t --check --json --set workload.content=unique %s",
                   make, settings);
}

TEST_EACH(a_trace_holds_what_a_hand_count_finds, COUNT_OF(shapes))
{
    const struct shape *shape = &shapes[_i];
    const json_t *run = run_of(shape->make, shape->settings);
    assert_exactly(number_in(run, "requests"), shape->requests);
    assert_exactly(number_in(run, "blocks_written"), shape->blocks_written);
    assert_exactly(number_in(run, "blocks_read"), shape->blocks_read);
    assert_exactly(number_in(json_object_get(run, "workload"), "span_s"), shape->span_s);
    const char *warnings = keep(json_dumps(json_object_get(run, "warnings"), 0), free);
    if (shape->notice)
        assert_contains(warnings, shape->notice);
    else
        ck_assert_str_eq(warnings, "[]");
}

static const char *const refusals[][2] = {
    {LINES("0, 91000, 1, 4096, 0\\n1, 87000, 0, 4096, 0"), "fio's log of latency"},
    {LINES("0 0 4096 4096 0\\n1000 0 8192 4096 1"), "trace.format=disksim or trace.columns"},
    {LINES("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\\n1.28166E+17,web,0,Write,"
           "0,4096,9"),
     "has lost digits that matter"},
    {LINES("time_s,op,offset,bytes,hash\\n0,W,0,4096,NaN\\n1,W,4096,4096,NaN"),
     "line 2: the write has no fingerprint"},
#define TWO_ISSUES ISSUE("1.0", "W 4096 () 8 + 8") ISSUE("2.0", "W 4096 () 8 + 8")
    {LINES(TWO_ISSUES "CPU:1 [LOST 12 EVENTS]"), "line 3: the tracer lost events"},
    {LINES(TWO_ISSUES "##### CPU 1 buffer started ####"), "line 3: the tracer lost events"},
    {LINES(TWO_ISSUES "CPU:1 [12 EVENTS DROPPED]"), "line 3: the tracer lost events"},
    {LINES(TWO_ISSUES " dd 5 [000] 3.0: PERF_RECORD_LOST lost 12"),
     "line 3: the tracer lost events"},
    {LINES("one two three"), "no known format fits \"one two three\""},
    {LINES("0,8,4096,X,0.25"), "The nearest is spc"},
    {"head -c 999 /bin/sh > t", "binary file"},
};

TEST_EACH(a_doubt_stops_the_run_and_says_what_settles_it, COUNT_OF(refusals))
{
    struct outcome outcome = shell("%s; hiods-sim trace stats t", refusals[_i][0]);
    assert_contains(outcome.err, refusals[_i][1]);
    ck_assert_int_eq(outcome.status, 2);
}

/* File n has volume n, and writes at n ms past each of 200 seconds. */
TEST(a_thousand_files_merge_with_few_descriptors)
{
    output_of(
        "mkdir t; awk 'BEGIN { for (n = 0; n < 1000; n++) { f = \"t/\" n; for (s = 0; s < 200; "
        "s++) printf \"%%d,%%d,4096,W,%%d.%%03d\\n\", n, 8 * s, s, n > f; close(f) } }'");
    const json_t *run = run_of("ulimit -n 32", "--set scheme=native --log-requests log");
    assert_exactly(number_in(run, "physical_blocks"), 200000);
    ck_assert_str_eq(output_of("awk -F, 'NR > 1 && $7 != 1e6 * (NR - 2)' log"), "");
}

TEST(stats_fit_a_screen_and_list_the_volumes)
{
    output_of("seq 300 | awk '{ print $1 %% 100 \",0,4096,W,\" $1 \".5\" }' > t; echo "
              "42,8,8192,R,301.5 >> t");
    ck_assert_int_le(strtol(output_of("hiods-sim trace stats t | wc -l"), NULL, 10), 24);
    ck_assert_str_eq(output_of("hiods-sim trace stats t --volumes | grep -c '12 KiB'"), "100\n");
    const json_t *busiest = json_array_get(
        json_object_get(json_object_get(json_of("hiods-sim trace stats t --json"), "stats"),
                        "volumes"),
        0);
    ck_assert_str_eq(json_string_value(json_object_get(busiest, "volume")), "42");
}

/* The second write arrives with the first, and so waits while the engine serves that. */
TEST(the_request_log_splits_each_latency_by_stage)
{
    write_file("t", format("%s%s", fiu_line(0, 'W', 0, 1), fiu_line(0, 'W', 9, 2)));
    write_file("c", json("{'scheme': 'native', " ROUND_COSTS "}"));
    output_of("hiods-sim c t --log-requests log");
    ck_assert_str_eq(output_of("cut -d, -f2,4,10-12,16 log"),
                     "op,block,latency_ns,queue_ns,cpu_ns,device_ns\n"
                     "write,0,60000,0,10000,50000\n"
                     "write,9,70000,10000,10000,50000\n");
}
