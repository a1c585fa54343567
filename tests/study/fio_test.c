/* `calibrate --fio`, on output that is written here and on the measurements of real drives. */
#include "tests/support/test.h"

#include "study/calibration/fio/results.h"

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
#define READS "'read': {'iops': 10000, 'bw': 40000}"
#define WRITES "'write': {'iops': 20000, 'bw': 80000}"
#define REPORT(jobs) "{'jobs': [" jobs "]}\n"

static const struct {
    const char *output, *objection;
    double iops;
    int64_t depth;
} reports[] = {
    {REPORT(JOB(0, "'sync': 'none', 'iodepth': '8'", READS)), NULL, 10000, 8},
    {REPORT(JOB(0, "'iodepth': '8'", READS ", 'iodepth_level': {'1': 100.0}")), NULL, 10000, 1},
    {REPORT(JOB(0, "'rw': 'readwrite'", READS ", " WRITES)), NULL, 30000, 1},
    {REPORT(JOB(0, "'rw': 'rw'", READS)) REPORT(JOB(0, "'rw': 'rw'", WRITES)), NULL, 20000, 1},
    {REPORT(JOB(0, "'rw': 'write'", READS ", " WRITES)), "a second pass", 0, 0},
    {REPORT(JOB(0, "'ioengine': 'null'", READS)), "touches no drive", 0, 0},
    {REPORT(JOB(0, "'rw': 'rw'", "'mixed': {'iops': 5}")), "unified_rw_reporting", 0, 0},
};

TEST_EACH(a_run_is_taken_as_fio_ran_it_or_left_out_for_its_reason, COUNT_OF(reports))
{
    static struct fio_results results;
    results = (struct fio_results){.warnings = json_array()};
    write_file("out.json", json("%s", reports[_i].output));
    ck_assert(fio_results_add(&results, "out.json", &(struct error){0}));
    ck_assert_uint_eq(results.count, !reports[_i].objection);
    if (reports[_i].objection)
        assert_contains(json_string_value(json_array_get(results.warnings, 0)),
                        reports[_i].objection);
    assert_exactly(fio_iops(&results.runs[0]), reports[_i].iops);
    ck_assert_int_eq(results.runs[0].depth, reports[_i].depth);
    json_decref(results.warnings);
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

TEST_NEEDING(a_fitted_drive_predicts_the_runs_that_were_held_back, 2, NEEDS_SHARED | NEEDS_TIME)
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
