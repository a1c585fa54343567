/* Live runs, on scratch files in the test's own folder. */
#include "tests/support/inputs.h"

#include "models/cpu.h"
#include "study/validate.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define VALIDATE "hiods-sim validate c.json --device scratch --size 32MiB"

static const char *const schemes[] = {"inline", "offline", "hiods", "native", "dmdedup", "idedup"};
static const char *const backends[] = {"memory", "leveldb"};

static void assert_agreement(void)
{
    ck_assert_str_eq(stored("SELECT group_concat(driver || ' ' || status || checked) FROM runs"),
                     "live done1,replay done1");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs a JOIN runs b ON a.linked_uid = b.uid AND "
                            "a.id != b.id AND a.logical_blocks = b.logical_blocks AND "
                            "a.physical_blocks = b.physical_blocks"),
                     "2");
    ck_assert_str_eq(output_of("ls"), "c.json\nresults\n");
}

/* Few addresses at depth 16, so that reads and overwrites often chase writes that are in flight.
 * The small memtable makes LevelDB flush and compact. */
TEST_EACH(live_and_simulated_space_agree_on_generated_load, COUNT_OF(schemes) * COUNT_OF(backends))
{
    write_file(
        "c.json",
        json("{'scheme': '%s', 'metadata': {'backend': '%s', 'leveldb': {'write_buffer': "
             "'64KiB'}}, 'cpu': {'hash': '%s'}, 'replay': {'queue_depth': 16}, 'background': "
             "{'sleep': '2ms'}, 'controller': {'period': '2ms', 'target_iops': 1e7}, 'workload':"
             "{'content': 'highperf', 'span': '2MiB', 'request_size': %d, 'phases': [{'write': "
             "'24MiB', 'read': '8MiB'}]}}",
             schemes[_i / 2], backends[_i % 2], hash_names[_i % HASH_FUNCTIONS],
             4096 * (1 + _i % 3)));
    assert_contains(output_of(VALIDATE), "The space counts agree and the read-back is clean");
    assert_agreement();
}

static const char *const excerpts[][2] = {
    {"web-vm", "828"}, {"mail", "693"}, {"homes", "768"}, {"home1", "300"}};

TEST_NEEDING(live_and_simulated_space_agree_on_the_fiu_excerpts, 3 * COUNT_OF(excerpts),
             NEEDS_SHARED)
{
    write_file("c.json", json("{'scheme': '%s', 'replay': {'speedup': 1e4}}", schemes[_i % 3]));
    output_of(VALIDATE " $SHARED/traces/fiu/%s.blkparse", excerpts[_i / 3][0]);
    assert_agreement();
    ck_assert_str_eq(stored("SELECT physical_blocks FROM runs WHERE driver = 'live'"),
                     excerpts[_i / 3][1]);
}

static void write_small_config(void)
{
    write_file("c.json", json("{'workload': {'phases': [{'write': '4MiB'}]}}"));
}

TEST(a_validation_says_what_it_will_do_and_has_a_figure_and_a_tolerance)
{
    write_small_config();
    struct outcome outcome = shell(VALIDATE " --repeat 2 --tolerance 0");
    assert_contains(outcome.err, "there is no profile for this device");
    assert_contains(outcome.err, "write about 40 MiB to the first 32 MiB of scratch");
    assert_contains(outcome.err, "which is not tolerated");
    assert_contains(outcome.out, "percent_of_live_mean");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(output_of("hiods-sim plot"), "study-1-overlay.svg");
    output_of(VALIDATE " --tolerance 1e6");
}

TEST(a_live_run_says_what_it_could_not_carry_out)
{
    write_small_config();
    const char *warnings = shell(VALIDATE " --set scheme=dedis --set dedis.servers=2").err;
    assert_contains(warnings, "calls to other servers took no time and waited for no lock");
    assert_contains(warnings, "1024 background steps shared the engine's thread");
    ck_assert(!strstr(shell(VALIDATE).err, "live run"));
}

/* Half the live requests take 10 us and half 30; all simulated ones take 20. */
TEST(the_demerit_figure_is_the_rms_distance_between_the_distributions)
{
    write_small_config();
    output_of(VALIDATE);
    stored("DELETE FROM latencies RETURNING 1");
    stored(
        "INSERT INTO latencies VALUES (1, 'write', 10000, 10000, 5), (1, 'read', 30000, 30000, 5), "
        "(2, 'write', 20000, 20000, 7) RETURNING 1");
    const json_t *demerit =
        json_array_get(json_object_get(json_of("hiods-sim show --study 1 --json"), "demerit"), 0);
    assert_exactly(number_in(demerit, "demerit_us"), 10);
    assert_exactly(number_in(demerit, "percent_of_live_mean"), 50);
}

/* The workload has 1,024 requests. */
TEST(each_stage_has_its_own_error)
{
    write_small_config();
    output_of(VALIDATE);
    stored("UPDATE stages SET seconds = 1024e-6 * iif(run_id = 1, 8, 10) * (stage = 'hash') "
           "RETURNING 1");
    const json_t *stage =
        json_array_get(json_object_get(json_of("hiods-sim show --study 1 --json"), "stages"), 0);
    ck_assert_str_eq(json_string_value(json_object_get(stage, "stage")), "hash");
    assert_near(number_in(stage, "live_us"), 8, 1e-9);
    assert_exactly(number_in(stage, "error_percent"), 25);
}

/* As a container's seccomp policy does. It is inherited by what the test starts. */
static void forbid_io_uring(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {COUNT_OF(rules), rules};
    ck_assert(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
              prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

TEST(without_io_uring_it_falls_back_and_says_so)
{
    write_small_config();
    forbid_io_uring();
    assert_contains(shell(VALIDATE).err, "io_uring is not available (Operation not permitted)");
    assert_agreement();
}

TEST(a_full_disk_ends_cleanly)
{
    write_small_config();
    struct outcome outcome = shell("ulimit -f 4096; " VALIDATE);
    assert_contains(outcome.err, "scratch: cannot write at byte 4194304");
    ck_assert_int_eq(outcome.status, 1);
    ck_assert_str_eq(output_of("ls"), "c.json\nresults\n");
}

TEST(ctrl_c_ends_cleanly)
{
    write_file("c.json", json("{'workload': {'phases': [{'write': '4MiB', 'rate_iops': 2}]}}"));
    struct outcome outcome = shell(VALIDATE " & until ls -d *leveldb* 2> /dev/null; do sleep 0.01; "
                                            "done; kill -INT $!; wait $!");
    ck_assert_int_eq(outcome.status, 1);
    ck_assert_str_eq(stored("SELECT driver || ' ' || status FROM runs"), "live interrupted");
    ck_assert_str_eq(output_of("ls"), "c.json\nresults\n");
}

/* Sabotage from the progress report, once the writes are over. */
struct sabotage {
    int kind, calls;
};

static void sabotage(void *context, double share)
{
    struct sabotage *plan = context;
    if (share < 1 || plan->calls++ > 0)
        return;
    int fd = open("scratch", O_WRONLY);
    ck_assert(plan->kind == 0 ? pwrite(fd, "x", 1, 5 * 4096 + 100) == 1 && fsync(fd) == 0
                              : ftruncate(fd, 4096) == 0);
    close(fd);
}

static const char *const discoveries[] = {"the read-back failed: logical block 5, at byte 20480",
                                          "that is past its end"};

TEST_EACH(a_corrupted_block_and_an_io_error_are_caught, 2 * COUNT_OF(discoveries))
{
    struct error error = {0};
    struct target target;
    struct sabotage plan = {.kind = _i / 2};
    struct live_setup setup = {&target, MIB, ".", _i % 2};
    ck_assert(target_open(&target, &(struct target_request){.path = "scratch"}, &error));
    ck_assert(live_prepare(&setup, false, NULL, &error));
    struct result *result = run_live(
        config_of("{'scheme': 'native', 'workload': {'access': 'sequential', 'phases': [{'write': "
                  "'400KiB'}, {'read': '4KiB'}]}}"),
        &(struct workload){0}, &setup,
        &(struct run_control){.check = true, .progress = sabotage, .context = &plan}, &error);
    ck_assert_int_eq(result->status, STATUS_FAILED);
    assert_contains(result->error.message, discoveries[_i / 2]);
    result_destroy(result);
    target_close(&target);
}

static const char *const other_schemes[] = {"pod", "hpdedup", "dedis", "dmdedup"};

/* Every get is held to the real LevelDB, so each scheme's notes must tell one consistent story. */
TEST_EACH(every_schemes_tables_work_in_leveldb_with_flushes, COUNT_OF(other_schemes))
{
    write_file(
        "c.json",
        json("{'scheme': '%s', 'metadata.tables': 'in-backend', 'pod.reorganise': false, "
             "'hpdedup.allocation': 'none', 'workload': {'span': '2MiB', 'request_size': '16KiB', "
             "'locality': {'enabled': true, 'distance': 200}, 'phases': [{'write': '8MiB', 'read': "
             "'2MiB', 'trim': '512KiB', 'flush_every': 128}]}}",
             other_schemes[_i]));
    output_of(VALIDATE "%s", _i % 2 ? " --no-uring" : "");
    assert_agreement();
    ck_assert_str_eq(stored("SELECT flushes || ' ' || backend FROM runs WHERE driver = 'live'"),
                     "4 leveldb");
}

/* Few keys and many threads, so that LevelDB's gets agree only if each key's turns are kept. */
TEST_EACH(several_threads_keep_the_order_of_each_key, 3)
{
    output_of("mkdir results; echo 3 30 > results/few.dist");
    write_file(
        "c.json",
        json("{'scheme': '%s', 'cpu.threads': 3, 'replay.queue_depth': 32, 'background.sleep': "
             "'2ms', 'workload': {'content': 'results/few.dist', 'span': '256KiB', 'request_size': "
             "'16KiB', "
             "'phases': [{'write': '16MiB', 'read': '4MiB', 'flush_every': 512}]}}",
             schemes[_i]));
    assert_contains(output_of(VALIDATE), "The space counts agree and the read-back is clean");
    assert_agreement();
}
