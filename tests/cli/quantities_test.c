/* Sizes and shares as administrators type them, and how the program says that it read them. */
#include "tests/support/inputs.h"

#define SETUP "seq 99999 > x; echo '{\"workload\": {\"phases\": [{\"write\": \"64KiB\"}]}}' > c; "
#define PLANNED " --json | jq .planned_bytes"

/* Each row has a command, what it prints, and what it says of its reading, which may be nothing. */
static const char *const readings[][3] = {
    {"advise x --data-size 20T" PLANNED, "21990232555520", "--data-size 20T is read as 20 TiB"},
    {"advise x --data-size 1PB" PLANNED, "1000000000000000", "--data-size 1PB is read as 909 TiB"},
    {"advise x --data-size 1GiB" PLANNED, "1073741824", ""},
    {"advise x --data-size 1GiB --growth 50%" PLANNED, "1610612736", "growing to 1.5 times"},
    {"advise x --data-size 1GiB --growth +150%" PLANNED, "2684354560", "growing to 2.5 times"},
    {"advise x --data-size 1GiB --growth 1.5" PLANNED, "1610612736", ""},
    {"advise x --data-size 1GiB --growth 8x" PLANNED, "8589934592", ""},
    {"advise x --data-size 1GiB --growth 20" PLANNED, "21474836480", "and not by 20%"},
    {"advise x --memory 16G --json | grep -c 'within 16 GiB\\|16G is read as 16 GiB'", "2",
     "17,179,869,184 bytes"},
    {"advise x --memory 17179869184 --json | grep -c 'within 16 GiB'", "1", ""},
    {"volume create v --size 2g > log; hiods-sim volume stats v --json | jq .size_blocks", "524288",
     "--size 2g is read as 2 GiB"},
    {"trace scan x -o t --rate 80Mbit/s --read-limit 1GB/s > log; echo", "",
     "(10,000,000 bytes a second)"},
    {"trace scan x -o t --read-limit 1Gb/s > log; echo", "", "and not as bits"},
    {"c --set block_size=8KB --json | jq .blocks_written", "8", "block_size=8KB is read as 8 KiB"},
    {"c --set workload.phases.0.write=1M --json | jq .blocks_written", "256",
     "write=1M is read as 1 MiB"},
    {"c --set 'workload.phases=[{\"write\": \"1M\"}]' --json | jq .blocks_written", "256",
     "write=1M is read as 1 MiB"},
    {"<(sed s/KiB/k/ c) --json | jq .blocks_written", "16", "write=64k is read as 64 KiB"},
    {"<(sed s/64KiB/8192kB/ c) --json | jq .blocks_written", "2000", ""},
    {"c --set scheme=idedup --set metadata.cache=64 --json | jq .config.metadata.cache", "64",
     "64 bytes, since it has no unit"},
    {"c --set results.goal_share=90% --json | jq .config.results.goal_share", "0.9", ""},
    {"c --set host.cache=on --set host.dirty_ratio=30% --json | jq .config.host.dirty_ratio", "30",
     ""},
    {"c --set host.cache=on --set host.dirty_background_ratio=0.1 > log; echo", "",
     "0.1%, and not as 10%"},
    {"c --set controller.target_iops=20k --json | jq .config.controller.target_iops", "20000", ""},
    {"sweep c --vary workload.span=1M:2M:2 --json | jq '.points | length'", "2",
     "workload.span=2M is read as 2 MiB"},
    {"tune c --starts 1 --runs 1 --allow 5% --set controller.target_iops=9 > log; echo", "", ""},
};

TEST_EACH(a_quantity_is_read_as_meant_and_an_ambiguous_one_is_shown, COUNT_OF(readings))
{
    struct outcome outcome = shell("set -e -o pipefail; " SETUP "hiods-sim %s", readings[_i][0]);
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    ck_assert_str_eq(outcome.out, format("%s\n", readings[_i][1]));
    assert_contains(outcome.err, readings[_i][2]);
    ck_assert(*readings[_i][2] || !strstr(outcome.err, "is read as"));
}

static const char *const refusals[][2] = {
    {"advise x --memory 16", "--memory 16: give the unit too"},
    {"advise x --memory 16384", "give the unit too"},
    {"advise x --data-size 20", "--data-size 20: give the unit too"},
    {"advise x --read-limit 100", "with a unit"},
    {"advise x --sample 10", "a percentage with its % sign"},
    {"volume create v --size 100", "with a unit"},
    {"c --set controller.pid.kp=5%", "expected a number"},
    {"c --set workload.span=50%", "expected a size"},
};

TEST_EACH(a_quantity_that_lacks_its_unit_is_asked_for_it, COUNT_OF(refusals))
{
    struct outcome outcome = shell(SETUP "hiods-sim %s", refusals[_i][0]);
    assert_contains(outcome.err, refusals[_i][1]);
    ck_assert_int_eq(outcome.status, 2);
}
