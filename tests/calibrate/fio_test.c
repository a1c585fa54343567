/* `calibrate --fio`, on output that is written here and on the measurements of real drives. */
#include "tests/support/test.h"

#include "calibrate/fio/results.h"
#include "results/result.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>

/* Returns the summary of a Native run that does what a job of fio does. */
static json_t *native_run(const char *profile, const char *pattern, long bytes, long depth)
{
    write_file("job.json",
               json("{'scheme': 'native', 'hardware': '%s', 'replay': {'queue_depth': %ld}, "
                    "'workload': {'span': '32GiB', 'access': '%s', 'request_size': %ld, 'phases': "
                    "[{'%s': %ld}]}}",
                    profile, depth, strstr(pattern, "rand") ? "uniform" : "sequential", bytes,
                    strstr(pattern, "read") ? "read" : "write", 20000 * bytes));
    return json_of("hiods-sim job.json --json");
}

TEST(the_job_file_is_one_that_fio_runs_and_its_output_fits)
{
    output_of(
        "hiods-sim calibrate --fio-job > all.fio && fio --parse-only --filename=scratch all.fio");
    output_of("fio --name=r --filename=scratch --size=4M --direct=1 --rw=randread --bs=4k "
              "--output-format=json --output=r.json");
    const char *said = output_of("hiods-sim calibrate --fio r.json -o profile.json");
    assert_contains(said, "did not determine");
    assert_contains(said, "device.nvme.write_latency");
}

#define JOB(group, options, figures)                                                               \
    "{'groupid': " #group ", 'job options': {'direct': '1', " options "}, " figures "}"
#define READS "'read': {'iops': 10000, 'bw': 40000, 'runtime': 60000}"
#define WRITES "'write': {'iops': 20000, 'bw': 80000, 'runtime': 60000}"
#define REPORT(jobs) "{'jobs': [" jobs "]}\n"
#define READER(options) JOB(0, options, READS)
#define NAMED(name, host)                                                                          \
    JOB(0, "'rw': 'read'", READS ", 'jobname': '" name "', 'hostname': '" host "'")
#define QUEUED "'ioengine': 'libaio', 'iodepth': '8'"

/* Each report gives this many runs, of which the first has this rate, depth and pattern. */
static const struct {
    const char *output;
    size_t runs;
    double iops;
    int64_t depth;
    bool is_random;
} usable[] = {
    {REPORT(READER("'sync': 'none', 'iodepth': '8'")), 1, 10000, 8, false},
    {REPORT(JOB(0, "'iodepth': '8'", READS ", 'iodepth_level': {'1': 100.0}")), 1, 10000, 1, false},
    {REPORT(JOB(0, "'rw': 'readwrite'", READS ", " WRITES)), 1, 30000, 1, false},
    {REPORT(READER("'rw': 'rw'")) REPORT(JOB(0, "'rw': 'rw'", WRITES)), 1, 20000, 1, false},
    {REPORT(READER("'rw': 'randread'") ", " READER("'rw': 'randread'")), 1, 20000, 2, true},
    {REPORT(JOB(0, QUEUED ", 'numjobs': '4'", READS ", 'job_runtime': 240000")), 1, 10000, 32,
     false},
    {REPORT(READER("'rw': 'randread', 'percentage_random': '0'")), 1, 10000, 1, false},
    {REPORT(READER("'rw': 'read'") ", " READER("'startdelay': '2m'")), 2, 10000, 1, false},
    {REPORT(JOB(0, "'rw': 'read'", READS ", 'jobname': 'a'") ", " READER("'wait_for': 'a'")), 2,
     10000, 1, false},
    {REPORT(JOB(0, "'rw': 'read'", READS ", 'job_start': 1000") ", " JOB(
         0, "'rw': 'read'", READS ", 'job_start': 61000")),
     2, 10000, 1, false},
    {"{'client_stats': [" NAMED("a", "h") ", " NAMED("a", "h") ", " NAMED("All clients", "h") "]}",
     1, 20000, 2, false},
    {"{'client_stats': [" NAMED("a", "h") ", " NAMED("a", "other") ", " NAMED("All clients",
                                                                              "h") "]}",
     1, 10000, 1, false},
    {"{'global options': {'rw': 'read', 'rw': 'randread'}, 'jobs': [" JOB(
         0, "'bs': '4k'", READS ", 'jobname': 'a'") ", " JOB(0, "'bs': '4k'",
                                                             READS ", 'jobname': 'a'") "]}",
     1, 20000, 2, true},
    {REPORT(READER("'filename': '/dev/a'") ", " JOB(1, "'filename': '/dev/b'", READS)), 1, 10000, 1,
     false},
};

static const struct fio_results *results_of(const char *output)
{
    static struct fio_results results;
    results = (struct fio_results){.warnings = keep_json(json_array())};
    write_file("out.json", json("%s", output));
    ck_assert(fio_results_add(&results, "out.json", &(struct error){0}));
    return &results;
}

TEST_EACH(a_run_is_taken_as_fio_ran_it, COUNT_OF(usable))
{
    const struct fio_results *results = results_of(usable[_i].output);
    ck_assert_uint_eq(results->count, usable[_i].runs);
    assert_exactly(fio_iops(&results->runs[0]), usable[_i].iops);
    ck_assert_int_eq(results->runs[0].depth, usable[_i].depth);
    ck_assert_int_eq(results->runs[0].is_random, usable[_i].is_random);
}

static const char *const unusable[][2] = {
    {REPORT(JOB(0, "'rw': 'write', 'verify': 'md5'", READS ", " WRITES)), "a second pass"},
    {REPORT(READER("'ioengine': 'null'")), "touches no drive"},
    {REPORT(JOB(0, "'rw': 'rw'", "'mixed': {'iops': 5}")), "unified_rw_reporting"},
    {REPORT(JOB(0, "'rw': 'randread'", READS ", " WRITES ", 'job_runtime': 120000")),
     "group_reporting merges"},
    {REPORT(JOB(0, "'rw': 'randwrite'", READS ", " WRITES ", 'job_runtime': 120000")),
     "group_reporting merges"},
    {REPORT(JOB(0, "'rw': 'read'", READS ", 'job_runtime': 120000")), "group_reporting merges"},
    {REPORT(READER("'bsrange': '4k-124k'")), "bsrange=4k-124k"},
    {REPORT(READER("'rw': 'randread', 'percentage_random': '50'")), "percentage_random=50"},
    {REPORT(READER("'rw': 'read:60k'")), "rw=read:60k"},
    {REPORT(READER("'ioengine': 'mmap'")), "ioengine=mmap"},
    {REPORT(READER("'sync_file_range': 'write:8'")), "sync_file_range"},
    {REPORT(READER("'write_barrier': '8'")), "write_barrier"},
    {REPORT(READER("'rate_iops': '10000'")), "rate_iops"},
    {REPORT(READER("'random_distribution': 'zipf:1.2'")), "random_distribution"},
    {REPORT(READER(QUEUED ", 'iodepth_low': '1'")), "iodepth_low=1"},
    {REPORT(JOB(0, "'rw': 'write'", WRITES ", 'sync': {'lat_ns': {'N': 900}}")),
     "show that it syncs"},
    /* 500 requests of 100 us take 5% of a second. */
    {REPORT(JOB(0, "'rw': 'read'", "'read': {'iops': 500, 'bw': 2000, 'lat_ns': {'mean': 1e5}}")),
     "only 5% of the time"},
    {REPORT(READER("'rw': 'write'")), "contradict rw=write"},
    {REPORT(READER("'bs': '64k'")), "contradict bs=64k"},
    {REPORT(JOB(0, QUEUED, READS ", 'iodepth_level': {'1': 100}")), "contradict iodepth=8"},
    {REPORT(READER("'rw': 'read'") ", " READER("'rw': 'randread'")),
     "different jobs ran at the same time"},
    {REPORT(READER("'rw': 'read'") ", " READER("'startdelay': '30'")), "only part of their time"},
    {REPORT(READER("'filename': '/dev/a:/dev/b'")), "several drives"},
    {REPORT(READER("'filename': '/dev/a'") ", " READER("'filename': '/dev/b'")), "several drives"},
    {REPORT(READER("'rw': 'read'") ", " JOB(1, "'rw': 'read'", READS ", 'elapsed': 61")),
     "some ran at the same time"},
};

TEST_EACH(a_run_is_left_out_for_its_true_reason, COUNT_OF(unusable))
{
    const struct fio_results *results = results_of(unusable[_i][0]);
    ck_assert_uint_eq(results->count, 0);
    assert_contains(json_string_value(json_array_get(results->warnings, 0)), unusable[_i][1]);
}

TEST(only_the_last_of_several_global_sections_is_believed)
{
    output_of("printf "
              "'[global]\\nfilename=f\\nsize=4M\\ndirect=1\\nbs=64k\\n[a]\\n[global]\\nbs=4k\\n[b]"
              "\\nstonewall\\n' > j.fio; "
              "fio --output-format=json --output=r.json j.fio");
    struct outcome outcome = shell("hiods-sim calibrate --fio r.json -o p.json");
    assert_contains(outcome.err, "r.json: a: left out, since its counts contradict bs=4k");
    assert_contains(outcome.out, "r.json: b");
}

/* Two [global] sections give these options. The first job is left out with this reason, if any. */
static const char *const overridden[][2] = {
    {"'rw': 'randread', 'size': '1G', 'rw': 'read'", "both rw=randread and rw=read"},
    {"'rate_iops': '10000', 'rate_iops': '0'", "both rate_iops=10000 and rate_iops=0"},
    {"'ioengine': 'mmap', 'ioengine': 'psync'", "both ioengine=mmap and ioengine=psync"},
    {"'filename': '/dev/a', 'filename': '/dev/b'", "both filename=/dev/a and filename=/dev/b"},
    {"'rw': 'randwrite', 'bs': '64k', 'rw': 'read', 'bs': '4k'", NULL},
    {"'size': '1G', 'direct': '0', 'size': '2G', 'direct': '1'", NULL},
};

TEST_EACH(a_job_that_may_have_had_an_earlier_global_value_is_left_out, COUNT_OF(overridden))
{
    const char *reason = overridden[_i][1];
    const struct fio_results *results =
        results_of(format("{'global options' : {%s}, 'jobs': [" READER("'name': 'a'") ", " JOB(
                              1, "'name': 'b'", READS) "]}",
                          overridden[_i][0]));
    ck_assert_uint_eq(results->count, reason ? 1 : 2);
    if (reason)
        assert_contains(json_string_value(json_array_get(results->warnings, 0)), reason);
}

/* The closed form in fio-reports.sh stops at 400,000 IOPS, however many jobs there are. */
TEST(deep_queues_of_many_jobs_show_the_limit_of_the_drive)
{
    output_of("$ROOT/scripts/fio-reports.sh r; hiods-sim calibrate --fio "
              "r/read-4k-depth{1,256,4096}.json r/read-128k-depth32.json -o p.json");
    assert_near(number_in(native_run("p.json", "read", 4096, 1), "iops"), 1 / (20e-6 + 4096 / 3e9),
                0.1);
    assert_near(number_in(json_of("jq .device.nvme p.json"), "read_iops"), 400000, 0.1);
}

/* @Large Research measured 775,000 with eight jobs, and 373,000 with one. */
TEST(the_980_pro_goes_as_fast_as_the_drive_with_several_threads)
{
    for (int threads = 1; threads <= 8; threads += 7)
        assert_near(
            simulation(
                config_of("{'scheme': 'native', 'hardware': '980-pro-1tb', 'cpu.threads': %d, "
                          "'replay.queue_depth': %d, 'workload.phases': [{'read': '200MiB'}]}",
                          threads, 128 * threads),
                NULL)
                ->summary.iops,
            threads == 1 ? 373000 : 775000, 0.1);
}

TEST(runs_that_no_one_drive_fits_get_a_warning)
{
    write_file("out.json", json(REPORT(JOB(0, "'rw': 'read'", READS) ", " JOB(
                               1, "'rw': 'read'", "'read': {'iops': 200000, 'bw': 800000}"))));
    assert_contains(shell("hiods-sim calibrate --fio out.json -o p.json").err, "do not rely on it");
}

TEST(a_file_that_is_not_from_fio_is_refused_by_name)
{
    write_file("other.json", "{\"rows\": []}");
    struct outcome outcome = shell("hiods-sim calibrate --fio other.json -o profile.json");
    ck_assert_int_eq(outcome.status, 2);
    assert_contains(outcome.err, "other.json");
    ck_assert_int_ne(shell("test -e profile.json").status, 0);
}

TEST_NEEDING(a_fitted_drive_predicts_the_runs_that_were_held_back, 2, NEEDS_SHARED | NEEDS_MINUTES)
{
    const char *drive = _i ? "980-pro-2tb" : "980-pro-1tb";
    output_of("hiods-sim calibrate --fio \"$SHARED\"/drives/fio/%s/*.json -o fitted.json", drive);
    char *rows = format(
        "%s",
        output_of("grep '^%s,predict' \"$SHARED\"/drives/measured.csv | cut -d, -f3-6,9", drive));
    double errors[100], tail_errors[100];
    size_t count = 0, tails = 0;
    for (char *row; (row = strsep(&rows, "\n")) && *row && count < COUNT_OF(errors);) {
        const char *pattern = strsep(&row, ",");
        long bytes = strtol(row, &row, 10), depth = strtol(row + 1, &row, 10);
        double iops = strtod(row + 1, &row), p99_us = strtod(row + 1, NULL);
        const json_t *summary = native_run("fitted.json", pattern, bytes, depth);
        errors[count++] = fabs(number_in(summary, "iops") / iops - 1);
        if (p99_us > 0)
            tail_errors[tails++] = fabs(number_in(summary, "latency_p99_us") / p99_us - 1);
    }
    ck_assert_uint_ge(count, 30);
    gsl_sort(errors, 1, count);
    ck_assert_double_le(gsl_stats_quantile_from_sorted_data(errors, 1, count, 0.5), 0.05);
    ck_assert_double_le(gsl_stats_quantile_from_sorted_data(errors, 1, count, 0.9), 0.15);
    ck_assert_double_le(gsl_stats_median(tail_errors, 1, tails), 0.20);
}
