/* Damage, limits and faults. Each case runs with little time and, where it can, little memory. */
#include "tests/support/inputs.h"

#include "base/base.h"

/* ASan reserves terabytes of address space, so it cannot run under a cap on that. */
#ifdef SANITIZE_ADDRESS
#define CAP(kib)                                                                                   \
    "export ASAN_OPTIONS=allocator_may_return_null=1:max_allocation_size_mb=$((" #kib " / 2048));"
#else
#define CAP(kib) "ulimit -v " #kib ";"
#endif
#define SIM "timeout 60 hiods-sim "
#define SETUP "echo {} > c; cp $ROOT/traces/sample.fiu t; "

static const char *const refusals[][2] = {
    {"gzip -c t | head -c 9000 > v; " SIM "c v", "v: the gzip stream is cut short"},
    {"gzip -c t | head -c -4 > v; " SIM "c v", "the gzip stream is cut short"},
    {"tar cz t | head -c -4 > v; " SIM "c v", "the gzip stream is cut short"},
    {"xz -c t | head -c 9000 > v; " SIM "c v", "the xz data is damaged or cut short"},
    {"zstd -qc t | head -c 9000 > v; " SIM "c v", "the zstd data is damaged or cut short"},
    {"tar c t | head -c 9000 > v; " SIM "c v", "v: t: the tar data is damaged or cut short"},
    {"gzip -c t | gzip | gzip | gzip | gzip > v; " SIM "c v", "more wrappings than the limit"},
    {"sed '3s/.$//' t > u; tar cf v u; " SIM "c v",
     "v: u: line 3: the digests of 8 sectors have 31"},
    {"sed '1s/.$//' t > v; " SIM "c v", "v: line 1: "},
    {SIM "trace convert t -o b; head -c -16 b > v; " SIM "c v", "the binary trace is cut short"},
    {SIM "trace convert t -o v; printf xyz | dd of=v bs=1 seek=99 conv=notrunc; " SIM "c v",
     "fails its checksum"},
    {SIM "trace convert t -o v; printf '\\5' | dd of=v bs=1 seek=7 conv=notrunc; " SIM "c v",
     "version 5, is newer"},
    {SIM "trace convert t -o ./t", "would replace an input"},
    {"echo 5 8 8 1 0 > v; " SIM "c v", "could be tencent or disksim"},
    {"(echo 0,8,512,R,1; echo '#REF!,8,#REF!,R,2') > v; " SIM "c v", "v: line 2: "},
    {"echo '8,0 1 1 0.5 7 D W 8 + x' > v; " SIM "c v --set trace.format=blkparse", "v: line 1: "},
    {SIM "c t --set trace.columns=$(seq 65 | sed 's/.*/skip/' | paste -sd,)",
     "more columns than the limit"},
    {SIM "sweep c t $(for key in request block submit_read submit_write dedup_write dedup_read "
         "generate sleep_overshoot round_trip; do echo --vary cpu.$key=1ms; done; for key in "
         "host.page_read host.page_write host.dirty_expire host.dirty_writeback background.sleep "
         "background.idle controller.period replay.warmup; do echo --vary $key=1s; done)",
     "more keys than the limit"},
    {"echo 5 6 7 > v; " SIM "c v", "no known format fits"},
    {"echo '# nothing' > v; " SIM "c v", "holds no requests, only headings, comments"},
    {"echo 1 W 7 > v; " SIM "c t v", "but the trace began as"},
    {SIM "c t --set trace.columns=op,when", "there is no column \"when\""},
    {"head -c 5000000 /dev/zero | tr '\\0' 1 > v; " SIM "c v", "longer than the limit of 4 MiB"},
    {"echo 0,R,0,999999999,5 > v; " SIM "c v", "over the limit of 65536 blocks"},
    {"echo 0,R,9999999999999999999,512,1 > v; " SIM "c v", "over the limit of 2^48 blocks"},
    {"echo 1 f trim 0 9999999999999 > v; " SIM "c v", "over the limit of 1 TiB"},
    {"seq 40000 | sed 's/$/,R,0,512,5/' > v; " SIM "c v --set trace.format=alibaba",
     "more volumes than the limit"},
    {"head -c 17000000 /dev/zero | tr '\\0' ' ' > c; " SIM "c t", "less than 16 MiB"},
    {"head -c 99999 /dev/zero | tr '\\0' [ > c; " SIM "c t", "depth"},
    {"echo '{\"streams\": [{\"copies\": 200}, {\"copies\": 200}]}' > c; " SIM "c", "256"},
    {SIM "c t --set results.max_samples=1e9", "results.max_samples"},
    {SIM "sweep c t --vary controller.pid.kp=1:9:9999 --vary controller.pid.ki=1:9:9999", "limit"},
};

TEST_EACH(bad_input_is_refused_by_name, COUNT_OF(refusals))
{
    struct outcome outcome = shell(SETUP CAP(2000000) "%s", refusals[_i][0]);
    assert_contains(outcome.err, refusals[_i][1]);
    ck_assert_int_eq(outcome.status, 2);
}

TEST_NEEDING(an_archive_of_too_many_files_is_refused, 1, NEEDS_TIME)
{
    struct outcome outcome =
        shell(SETUP CAP(2000000) "echo 1 R > u; tar cf w -b 1 u; head -c 1024 w > x;"
                                 "for n in $(seq 17); do cat x x > w; mv w x; done; " SIM "c x");
    assert_contains(outcome.err, "more files than the limit");
    ck_assert_int_eq(outcome.status, 2);
}

TEST(huge_addresses_and_a_gap_of_years_are_cheap)
{
    output_of(SETUP CAP(
        2000000) "for s in 0 900000000 900000001; do echo 0,${s}000000,4096,W,$s; done > v;" SIM
                 "c v --set workload.content=unique --check");
    ck_assert_str_eq(
        stored("SELECT logical_blocks || ' ' || CAST(sim_seconds AS INTEGER) FROM runs"),
        "3 900000001");
}

#define ENDLESS                                                                                    \
    SIM "c --set workload.phases='[{\"write\": \"9TiB\"}]' --set workload.content=identical"

/* Each breaks things after a first run. Those with an endless run must be found before it starts.
 */
static const char *const faults[][3] = {
    {"sqlite3 results/results.db 'PRAGMA user_version = 99'; " ENDLESS, "newer",
     "sqlite3 results/results.db 'PRAGMA user_version = 2'"},
    {"cp results/results.db good; yes | dd of=results/results.db bs=4096 seek=3 count=9 "
     "conv=notrunc iflag=fullblock; " ENDLESS,
     "results.db: ", "mv good results/results.db"},
    /* Root can write any file, so this uses SQLite's own mark for a file that it may only read. */
    {"printf '\\3' | dd of=results/results.db bs=1 seek=18 conv=notrunc; " ENDLESS, "readonly",
     "printf '\\1' | dd of=results/results.db bs=1 seek=18 conv=notrunc"},
    {"ulimit -f $(($(wc -c < results/results.db) / 1024)); " SIM
     "c t --set results.sample_period=100us",
     "results.db: ", "true"},
    {CAP(200000) SIM "c --set workload.content=unique --set workload.span=200GiB "
                     "--set workload.phases='[{\"write\": \"200GiB\"}]'",
     "memory", "true"},
    {"mkfifo held done; sqlite3 results/results.db 'BEGIN IMMEDIATE' '.shell echo > held; cat "
     "done' & cat held; " ENDLESS "; status=$?; echo > done; wait; exit $status",
     "locked", "true"},
};

TEST_NEEDING(a_fault_is_named_and_leaves_earlier_runs_whole, COUNT_OF(faults), NEEDS_TIME)
{
    output_of(SETUP SIM "c t");
    struct outcome outcome = shell(CAP(2000000) "%s", faults[_i][0]);
    assert_contains(outcome.err, faults[_i][1]);
    ck_assert_int_eq(outcome.status, 1);
    output_of("%s", faults[_i][2]);
    ck_assert_str_eq(stored("PRAGMA integrity_check"), "ok");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs WHERE status = 'done'"), "1");
}
