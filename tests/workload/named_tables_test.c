/* xperf, Tectonic, Nexus 5 and Thesios traces, and the keys that describe any other such table. The
 * lines are made up, after the descriptions that docs/traces.md cites. */
#include "tests/support/test.h"

#include "config/json_file.h"

#define XPERF_HEADER                                                                               \
    "BeginHeader\n   P-Start,  TimeStamp,  Process Name ( PID),  ParentPID\n"                      \
    "  DiskRead,  TimeStamp,  Process Name ( PID), ThreadID, IrpPtr, ByteOffset, IOSize, "         \
    "ElapsedTime, DiskNum\n"                                                                       \
    "EndHeader\n"
#define XPERF(event, time, columns)                                                                \
    "   " event ",  " time ",  db, v2.exe ( 77),  9, " columns                                     \
    ", 0x000043, 5, 3, Unknown, 0xfa80, \"C:\\a, b\"\n"
#define XPERF_LINES                                                                                \
    XPERF("DiskRead", "2500", "0xfa01, 0x000003e000, 0x00003000, 500, 0")                          \
    XPERF("DiskWrite", "502100", "0xfa02, 0x000003f000, 0x00005000, 100, 0")
#define TECTONIC_HEADER                                                                            \
    "op_time,block_id,block_id_size,io_size,io_offset,user_name,user_namespace,op_name,op_count,"  \
    "host_name,rs_shard_id\n"
#define TECTONIC_LINES                                                                             \
    "1690000000,5,40,8192,0,1,1,putChunk.Permanent,1,9,0\n"                                        \
    "1690000001,5,40,8192,0,1,1,putChunk.NotInitialized,1,9,1\n"                                   \
    "1690000002,5,40,4096,4096,1,1,getChunkData.Permanent,1,9,1\n"
#define THESIOS_HEADER                                                                             \
    "filename,file_offset,application,c_time,io_zone,redundancy_type,op_type,service_class,"       \
    "from_flash_cache,cache_hit,request_io_size_bytes,disk_io_size_bytes,response_io_size_bytes,"  \
    "start_time,disk_time,simulated_disk_start_time,simulated_latency\n"
#define THESIOS(file, offset, op, bytes, time)                                                     \
    file "," offset ",spanner,1700000000,WARM,REPLICATED," op ",OTHER,0,-1," bytes ",0,0," time    \
         ",0.0,0.0,0.001\n"
#define THESIOS_LINES                                                                              \
    THESIOS("12e345", "0", "WRITE", "8192", "1705305600.25")                                       \
    THESIOS("13e345", "0", "WRITE", "8192", "1705305600.5")                                        \
    THESIOS("12e345", "4000", "READ", "200", "1705305601.25")
#define NEXUS(sector, sectors, bytes, type, time)                                                  \
    sector "\t\t" sectors "\t\t" bytes "\t\t" type "\t\t" time "\t\t99.1\t\t99.2\t\t99.3\n"
#define COLUMNS "--set trace.columns="

static const struct table {
    const char *text, *settings, *format;
    int written, read, logical;
    double span_s;
    const char *warning;
} tables[] = {
    {XPERF_HEADER XPERF_LINES, "", "xperf", 5, 3, 5, 0.5, NULL},
    {XPERF_LINES, "", "xperf", 5, 3, 5, 0.5, NULL},
    {XPERF_HEADER
     "OS Version: 10.0.1, Trace Size: 9KB, Events Lost: 12, Buffers lost: 0\n" XPERF_LINES,
     "", "xperf", 5, 3, 5, 0.5, "lost 12 events"},
    {XPERF_HEADER
     "P-Start, 5, a.exe ( 1), 4\nDiskReadInit, 2000, a.exe ( 1), 9, 0xfa01\n" XPERF_LINES,
     "", "xperf", 5, 3, 5, 0.5, "2 lines have no operation"},
    /* A later version has a column for the processor. The two writes are to different disks. */
    {XPERF("DiskWrite", "1000", "3, 0xfa01, 0x1000, 0x1000, 0, 0")
         XPERF("DiskWrite", "2000",
               "3, 0xfa01, 0x1000, 0x1000, 0, 1") "DiskFlush, 3500, System ( 4), 9, 3, 0xfa03, "
                                                  "500, 1, 0x60000, 500, 3\n",
     "", "xperf", 2, 0, 2, 0.002, NULL},
    /* The read arrived first, and completed last. */
    {XPERF("DiskWrite", "900000", "0xfa01, 0x0, 0x1000, 100000, 0")
         XPERF("DiskRead", "950000", "0xfa02, 0x0, 0x1000, 650000, 0"),
     "", "xperf", 1, 1, 1, 0.5, NULL},

    {TECTONIC_HEADER TECTONIC_LINES, "", "tectonic", 4, 1, 4, 2, NULL},
    {TECTONIC_HEADER TECTONIC_LINES, "--set trace.format=tectonic", "tectonic", 4, 1, 4, 2, NULL},
    {TECTONIC_LINES, "", "tectonic", 4, 1, 4, 2, NULL},
    {"5 0 8192 1690000000.25 3 1 1 0 1 9\n5 0 8192 1690000000.5 6 1 1 1 1 9\n5 0 4096 "
     "1690000001.25 5 1 1 0 4 9\n",
     "", "tectonic", 4, 4, 4, 1, "3 requests were added"},
    {"# block_id io_offset io_size op_time op_name user_namespace user_name host_name op_count\n"
     "5 0 8192 1690000000.25 4 1 1 9 2\n5 0 4096 1690000001.25 1 1 1 9 1\n",
     "", "tectonic", 4, 1, 2, 1, "1 request was added"},
    {"5 0 8192 1572000000.25 4 7 1 1\n6 0 4096 1572000000.5 100 7 1 1\n5 0 4096 1572000001.25 2 7 "
     "1 1\n",
     "", "tectonic", 2, 1, 2, 1, "1 line has no operation"},

    {NEXUS("800", "8", "4096", "5", "10.25") NEXUS("1600", "24", "12288", "0", "10.5")
         NEXUS("808", "8", "4096", "1", "11.25"),
     "", "nexus5", 2, 3, 2, 1, NULL},
    {NEXUS("800", "17", "8704", "5", "10.5") NEXUS("1600", "8", "4096", "4", "10.25"), "", "nexus5",
     2, 1, 2, 0.25, NULL},

    {THESIOS_HEADER THESIOS_LINES, "", "thesios", 4, 2, 4, 1, NULL},
    {THESIOS_LINES, "", "thesios", 4, 2, 4, 1, NULL},
    {THESIOS_HEADER THESIOS_LINES THESIOS_HEADER THESIOS("aa", "0", "WRITE", "0", "1705305602.5"),
     "", "thesios", 4, 2, 4, 1, "1 request has a length of 0"},

    {"0.25 W 0x1000 0x2000\n0.5 R 0X2000 0xA00\n", COLUMNS "time_s,op,offset,bytes", "table", 2, 1,
     2, 0.25, NULL},
    {"64 W 10 10\nc8 R 1e8 8\n", COLUMNS "time_ms_hex,op,sector_hex,sectors_hex", "table", 2, 1, 2,
     0.1, NULL},
    {"time_s,op,offset,bytes\n0.25,W,0x1000,0x2000\n", "", "table", 2, 0, 2, 0, NULL},
    {"0.25,PUT.big,0,8192\n0.3,stat,/a\n0.4,get,0,4096\n0.5,7.0,0,4096\n0.75,open\n",
     COLUMNS "time_s,op,offset,bytes --set 'trace.operations=write=put* read=GET,0x9 trim=7'",
     "table", 2, 1, 1, 0.25,
     "2 lines were left out for an operation that trace.operations does not list, such as "
     "\\\"stat\\\""},
    {"time_s,type,offset,bytes\n0.25,2,0,8192\n0.5,1,0,4096\n",
     "--set trace.operations=read=1,write=2", "table", 2, 1, 2, 0.25, NULL},
    /* File `a` has its second GiB after that of `b`, so the last write is cut in two. */
    {"0.1 W a 0 4096\n0.2 W b 0 4096\n0.3 W a 1073741824 4096\n0.4 W a 1073737728 8192\n",
     COLUMNS "time_s,op,file,offset,bytes", "table", 5, 0, 4, 0.3, NULL},
    {"0.1 W h1 a 0 4096\n0.2 W h2 a 0 4096\n0.3 W h1 a 0 4096\n",
     COLUMNS "time_s,op,volume,file,offset,bytes --set trace.volumes=h1", "table", 2, 0, 1, 0.2,
     NULL},
    {"0.25\tW\tmy file\t0\t4096\n", COLUMNS "time_s,op,file,offset,bytes", "table", 1, 0, 1, 0,
     NULL},
    {"time_s|op|offset|bytes\n0.25|W|0|4096\n", "", "table", 1, 0, 1, 0, NULL},
    {"0.25,W,0,4096\n0.5,D,512,4096\n", COLUMNS "time_s,op,offset,bytes", "table", 1, 0, 1, 0,
     "1 trim covers no whole block"},
    {"fio version 3 iolog\n1 f write 0 4096\n2 f read 0 0\n", "", "fio", 1, 0, 1, 0,
     "1 request has a length of 0"},
    {"fio version 3 iolog\n1 f write 0 4096\n", "--set trace.operations=read=1", "fio", 1, 0, 1, 0,
     "trace.operations has no effect"},
};

static json_t *run_of(const char *trace, const char *settings)
{
    return json_of("echo {} > c; hiods-sim c %s --check --json --set workload.content=unique %s",
                   trace, settings);
}

static const char *warnings_of(const json_t *run)
{
    return keep(json_dumps(json_object_get(run, "warnings"), 0), free);
}

TEST_EACH(a_table_holds_what_a_hand_count_finds, COUNT_OF(tables))
{
    const struct table *table = &tables[_i];
    write_file("t", table->text);
    output_of("hiods-sim trace convert t -o binary %s", table->settings);
    const json_t *runs[] = {run_of("t", table->settings), run_of("binary", "")};
    for (size_t at = 0; at < COUNT_OF(runs); at++) {
        const json_t *workload = json_object_get(runs[at], "workload");
        ck_assert_str_eq(text_at(workload, "format"), table->format);
        assert_exactly(number_in(runs[at], "blocks_written"), table->written);
        assert_exactly(number_in(runs[at], "blocks_read"), table->read);
        assert_exactly(number_in(runs[at], "logical_blocks"), table->logical);
        assert_near(number_in(workload, "span_s"), table->span_s, 1e-9);
    }
    if (table->warning)
        assert_contains(warnings_of(runs[0]), table->warning);
    else
        ck_assert_str_eq(warnings_of(runs[0]), "[]");
}

/* Tectonic's last line stands for three reads of 16 blocks, and for one if its count is skipped. */
static const struct {
    const char *file, *settings;
    int written, read;
} cases[] = {
    {"xperf.csv", "", 4, 2},
    {"tectonic.csv", "", 128, 32},
    {"tectonic.trace", "", 64, 32 + 3 * 16},
    {"tectonic.trace",
     COLUMNS
     "file,offset,bytes,time_s,op,skip,skip,file,skip,skip --set trace.operations=read=2,write=4",
     64, 48},
    {"nexus5.txt", "", 2, 2},
    {"thesios.csv", "", 4, 1},
};

TEST_NEEDING(the_reported_cases_give_their_counts, COUNT_OF(cases), NEEDS_SHARED)
{
    const json_t *run =
        run_of(format("$SHARED/cases/traces/%s", cases[_i].file), cases[_i].settings);
    assert_exactly(number_in(run, "blocks_written"), cases[_i].written);
    assert_exactly(number_in(run, "blocks_read"), cases[_i].read);
}

/* Each of 40,000 files is written twice, at the same offset. */
static const char *const many_files[][3] = {
    {THESIOS_HEADER, "f%d,0,a,1,WARM,REPLICATED,WRITE,OTHER,0,-1,4096,0,0,17053056%08.5f,0,0,0",
     ""},
    {"filename,offset,op,bytes,time_s\n", "f%d,0,W,4096,%.5f", ""},
    {"", "f%d,0,W,4096,%.5f", COLUMNS "volume,offset,op,bytes,time_s"},
    {"", "f%d,0,W,4096,%.5f", COLUMNS "file,offset,op,bytes,time_s"},
    {"fio version 2 iolog\n", "f%d write 0 4096%.0s", ""},
};

TEST_EACH(a_trace_may_name_more_files_than_there_are_volumes, COUNT_OF(many_files))
{
    write_file("t", many_files[_i][0]);
    output_of("seq 0 79999 | awk '{printf \"%s\\n\", $1 %% 40000, $1 / 1000}' >> t",
              many_files[_i][1]);
    const json_t *run = run_of("t", many_files[_i][2]);
    assert_exactly(number_in(run, "blocks_written"), 80000);
    assert_exactly(number_in(run, "logical_blocks"), 40000);
}

/* The two halves of a divided write have one fingerprint in the trace, and are no duplicates. */
TEST(the_pieces_of_a_divided_write_are_not_taken_for_each_other)
{
    write_file("t", "0.1 W a 0 4096 1\n0.2 W b 0 4096 2\n0.3 W a 1073737728 8192 3\n");
    const json_t *run = json_of("echo {} > c; hiods-sim c t --json " COLUMNS
                                "time_s,op,file,offset,bytes,fingerprint");
    assert_exactly(number_in(run, "requests"), 4);
    assert_exactly(number_in(run, "physical_blocks"), 4);
}

/* Request n arrives at n ms and takes up to 50 ms, at random. */
TEST(requests_that_are_logged_as_they_complete_are_replayed_as_they_arrived)
{
    output_of("echo {} > c; seq 10000 | awk 'BEGIN {srand(1)} {t = int(rand() * 50000); printf "
              "\"DiskRead, %%d, "
              "a (1), 1, 0x1, 0x%%x, 0x1000, %%d, 0\\n\", $1 * 1000 + t, $1 * 4096, t}' | sort -t, "
              "-nk2 > t;"
              "hiods-sim c t --log-requests log.csv; diff <(sed 1d log.csv | sort -n | cut -d, "
              "-f4) <(seq 10000) >&2");
}

TEST(requests_that_arrive_together_keep_the_order_of_their_lines)
{
    output_of("echo {} > c; seq 99 | awk '{printf \"DiskRead, 5, a (1), 1, 0x1, 0x%%x, 0x1000, 0, "
              "0\\n\", $1 * 4096}' > t;"
              "hiods-sim c t --log-requests log.csv; diff <(sed 1d log.csv | sort -n | cut -d, "
              "-f4) <(seq 99) >&2");
}

/* Only 2^20 volumes are listed by name. */
TEST_NEEDING(a_table_may_name_more_files_than_can_be_listed, 1, NEEDS_TIME)
{
    output_of("seq 1100000 | awk '{print $1 / 1000, \"W f\" $1, 0, 4096}' > t");
    assert_exactly(
        number_in(run_of("t", COLUMNS "time_s,op,volume,offset,bytes --set scheme=native"),
                  "logical_blocks"),
        1100000);
}

static const char *const refusals[][3] = {
    {"1679000000100 W 0 4096", COLUMNS "time_s,op,offset,bytes", "too large to be in s"},
    {"0.25 W 1f00 4096", COLUMNS "time_s,op,offset,bytes", "add _hex to its name"},
    {"0.25 put 0 4096", COLUMNS "time_s,op,offset,bytes", "trace.operations names other values"},
    {"0.25 put 0 4096", COLUMNS "time_s,op,offset,bytes --set trace.operations=read=get",
     "lists none of its operations, such as \"put\""},
    {"0.25 W 0 4096", "--set trace.operations=0,1", "expected operations and their values"},
    {"0.25 W 0 4096", "--set trace.operations=erase=1", "expected read, write, trim or flush"},
    {"0.25 W 0 4096", "--set trace.operations=read=1,write=1.0", "both read and write"},
    {"0.25 W 0 4096", COLUMNS "time_s,op_hex,offset,bytes", "there is no column \"op_hex\""},
    {"0.25 W 0 4096 9999999", COLUMNS "time_s,op,offset,bytes,count", "over the limit"},
    {XPERF_HEADER XPERF_LINES "DiskRead, 600000, a (1), 9, 0xfa01, 0x1000", "",
     "line 7: the line ends"},
};

TEST_EACH(a_table_that_cannot_be_read_says_what_to_set, COUNT_OF(refusals))
{
    write_file("t", refusals[_i][0]);
    struct outcome outcome = shell("hiods-sim trace stats t %s", refusals[_i][1]);
    assert_contains(outcome.err, refusals[_i][2]);
    ck_assert_int_eq(outcome.status, 2);
}
