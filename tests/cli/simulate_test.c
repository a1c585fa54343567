#include "tests/support/inputs.h"

#include "results/result.h"

#define SAMPLE "$ROOT/traces/sample.fiu"
#define EMPTY_CONFIG "echo {} > c.json; "

static bool same_summary(const json_t *a, const json_t *b)
{
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        if (!json_equal(json_object_get(a, metric->key), json_object_get(b, metric->key)))
            return false;
    return true;
}

TEST(the_example_switches_mode_and_is_stored_whole)
{
    const char *out = output_of("hiods-sim $ROOT/configs/example.json");
    assert_contains(out, "to offline at");
    assert_contains(out, "to inline at");
    ck_assert_str_eq(stored("PRAGMA user_version"), "5");
    ck_assert_str_eq(stored("SELECT status || mode_switches FROM runs"), "done2");
    ck_assert_str_eq(stored("SELECT group_concat(mode) FROM switches"), "offline,inline");
    ck_assert_str_eq(stored("SELECT count(DISTINCT mode) FROM samples"), "2");
    ck_assert_str_eq(stored("SELECT json_extract(config, '$.controller.pid.ki') FROM runs"),
                     "0.15");
    ck_assert_str_eq(stored("SELECT sum(count) FROM latencies WHERE op = 'write'"),
                     stored("SELECT requests FROM runs"));
    ck_assert_str_eq(stored("SELECT blocks FROM device_io WHERE cause = 'data' AND op = 'write'"),
                     stored("SELECT device_blocks_written FROM runs"));
}

TEST(what_does_not_apply_is_null)
{
    json_t *run = json_of(EMPTY_CONFIG "hiods-sim c.json " SAMPLE " --json --set scheme=native");
    ck_assert(json_is_null(json_object_get(run, "mode_switches")));
    ck_assert(json_is_null(json_object_get(run, "duplicate_blocks_inline")));
    ck_assert_str_eq(stored("SELECT duplicate_blocks_offline FROM runs"), "NULL");
    ck_assert_str_eq(stored("SELECT count(mode) + count(delay_ns) FROM samples"), "0");
}

static const char *const deliveries[] = {
    "hiods-sim c.json - < " SAMPLE,
    "gzip -c " SAMPLE " > t; hiods-sim c.json t",
    "(head -n 99 " SAMPLE " | gzip; tail -n +100 " SAMPLE " | gzip) | hiods-sim c.json -",
    "head -n 99 " SAMPLE " > a; tail -n +100 " SAMPLE " > b; hiods-sim c.json a b",
    "sed 's/$/\\r/; G' " SAMPLE " | head -c -3 | hiods-sim c.json -",
};

TEST_EACH(a_trace_gives_the_same_result_however_it_arrives, COUNT_OF(deliveries))
{
    json_t *plain = json_of(EMPTY_CONFIG "hiods-sim c.json " SAMPLE " --json");
    ck_assert(same_summary(plain, json_of("%s --json", deliveries[_i])));
    ck_assert_str_eq(format("%s\n", stored("SELECT bytes FROM traces WHERE run_id = 1")),
                     output_of("wc -c < " SAMPLE));
}

TEST(the_seed_alone_decides_the_result)
{
    const char *run = EMPTY_CONFIG "hiods-sim c.json --json --set workload.phases.0.write=32MiB";
    json_t *first = json_of("%s", run);
    ck_assert(same_summary(first, json_of("%s --check", run)));
    ck_assert(!same_summary(first, json_of("%s --set seed=2", run)));
}

static const struct {
    const char *command;
    int status;
    const char *message;
} failures[] = {
    {"hiods-sim", 2, "hiods-sim CONFIG"},
    {"hiods-sim missing.json", 2, "missing.json: No such file"},
    {"hiods-sim optons", 2, "did you mean \"options\""},
    {"hiods-sim c.json --jsn", 2, "did you mean --json"},
    {"hiods-sim c.json --db", 2, "--db needs FILE"},
    {"hiods-sim c.json --set seed", 2, "expected KEY=VALUE"},
    {"hiods-sim c.json --set sed=1", 2, "did you mean \"seed\""},
    {"hiods-sim c.json missing", 2, "missing: No such file"},
    {"true > t; hiods-sim c.json t", 2, "the trace is empty"},
    {"hiods-sim c.json -", 2, "standard input: the trace is empty"},
    {"(cat " SAMPLE "; echo junk) | hiods-sim c.json -", 2, "line 2561: "},
    {"gzip -c " SAMPLE " | head -c 9000 > t; hiods-sim c.json t", 2, "gzip stream is cut short"},
    {"hiods-sim c.json --set device.capacity=1MiB", 1, "raise device.capacity"},
    {"hiods-sim c.json --db c.json", 1, "c.json: file is not a database"},
    {"hiods-sim c.json " SAMPLE " > /dev/full", 1, "cannot write to standard output"},
};

TEST_EACH(a_failure_has_its_status_and_says_why, COUNT_OF(failures))
{
    struct outcome outcome = shell(EMPTY_CONFIG "%s", failures[_i].command);
    assert_contains(outcome.err, failures[_i].message);
    ck_assert_int_eq(outcome.status, failures[_i].status);
    ck_assert_str_eq(outcome.out, "");
    ck_assert_str_eq(output_of("cat c.json"), "{}\n");
}

TEST(a_failed_run_is_stored_with_its_reason)
{
    shell(EMPTY_CONFIG "hiods-sim c.json --set device.capacity=1MiB");
    assert_contains(stored("SELECT status || ': ' || error FROM runs"),
                    "failed: the device is full");
}

static const char *const endless_runs[] = {
    "--set workload.span=1MiB --set workload.phases.0.write=1000TiB",
    "- <> pipe", /* never written to */
};

/* The database appears only after the handler is in place. */
TEST_EACH(ctrl_c_stores_the_run_as_interrupted, COUNT_OF(endless_runs))
{
    struct outcome outcome =
        shell(EMPTY_CONFIG "mkfifo pipe; hiods-sim c.json %s & until [ -s results/results.db ]; do "
                           "sleep 0.01; done; kill -INT $!; wait $!",
              endless_runs[_i]);
    ck_assert_int_eq(outcome.status, 1);
    ck_assert_str_eq(stored("SELECT status FROM runs"), "interrupted");
}

TEST(a_label_stays_text_in_the_database)
{
    write_file("c.json", "{\"label\": \"'); DROP TABLE runs; --\"}");
    output_of("hiods-sim c.json " SAMPLE);
    ck_assert_str_eq(stored("SELECT label FROM runs"), "'); DROP TABLE runs; --");
}
