#include "calibrate/fio/results.h"

#include "base/memory.h"
#include "calibrate/fio/schedule.h"
#include "config/json_file.h"
#include "files/files.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { FIT_BLOCK = 4096, LARGEST_REQUEST = 32 * MIB };
/* A job that keeps the drive busy for less than this share of its time does not measure it. */
#define LEAST_BUSY_SHARE 0.2

/* Moves to the next report. fio may print notes before its JSON, and its usual text after it. */
static bool find_report(FILE *file)
{
    int byte, before = '\n';
    while ((byte = getc(file)) != EOF && !(byte == '{' && (before == '\n' || before >= 0x80)))
        before = byte;
    return ungetc(byte, file) != EOF;
}

static const json_t *entries_of(const json_t *output)
{
    const json_t *jobs = json_object_get(output, "jobs");
    return jobs ? jobs : json_object_get(output, "client_stats");
}

static json_t *load_string(FILE *file)
{
    json_t *value = json_loadf(file, JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
    if (json_is_string(value))
        return value;
    json_decref(value);
    return NULL;
}

/* Says whether the next byte, after any white space, is the mark. */
static bool takes_mark(FILE *file, char mark)
{
    char found;
    return fscanf(file, " %c", &found) == 1 && found == mark;
}

/* fio prints all [global] sections as one object, in which a name may then come twice. A JSON
 * parser keeps only the last value, so the pairs are read once more, one by one. */
static void list_overridden(FILE *file, const json_t *globals, json_t *overridden)
{
    static const char heading[] = "\"global options\"";
    if (!json_is_object(globals) || fseek(file, 0, SEEK_SET) != 0)
        return;
    size_t matched = 0;
    for (int byte; heading[matched] && (byte = getc(file)) != EOF;)
        matched = byte == heading[matched] ? matched + 1 : byte == '"';
    for (bool has_more = takes_mark(file, ':') && takes_mark(file, '{'); has_more;) {
        json_t *name = load_string(file);
        json_t *value = name && takes_mark(file, ':') ? load_string(file) : NULL;
        const char *last = value ? text_at(globals, json_string_value(name)) : NULL;
        if (last && strcmp(last, json_string_value(value)) != 0)
            json_array_append_new(overridden, json_pack("[OO]", name, value));
        has_more = value && takes_mark(file, ',');
        json_decref(name);
        json_decref(value);
    }
}

/* With --status-interval there are several reports, and the last covers the whole run. */
static json_t *load_output(const char *path, json_t *overridden, struct error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        error_set(error, ERROR_INPUT,
                  "%s: it is a folder; name the reports in it, as in --fio %s/*.json", path, path);
        return NULL;
    }
    FILE *file = fopen(path, "r");
    if (!file) {
        error_set(error, ERROR_INPUT, "%s: %s", path, strerror(errno));
        return NULL;
    }
    json_t *output = NULL;
    while (!error->kind && find_report(file)) {
        json_error_t fault;
        json_decref(output);
        if (!(output = json_loadf(file, JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &fault)))
            error_set(error, ERROR_INPUT, "%s: its JSON is damaged or cut short: %s", path,
                      fault.text);
    }
    list_overridden(file, json_object_get(output, "global options"), overridden);
    fclose(file);
    if (!error->kind && !json_is_array(entries_of(output)))
        error_set(error, ERROR_INPUT, "%s: it is not the output of fio --output-format=json", path);
    return output;
}

/* fio before version 3 counts in microseconds. */
static double latency_ns(const json_t *side, const char *kind, const char *figure)
{
    char key[16];
    snprintf(key, sizeof key, "%s_ns", kind);
    const json_t *in_ns = json_object_get(side, key),
                 *figures = in_ns ? in_ns : json_object_get(side, kind);
    const json_t *percentiles = json_object_get(figures, "percentile");
    return (in_ns ? 1 : 1e3) * number_at(*figure >= 'a' ? figures : percentiles, figure);
}

/* No more than a hundredth of the requests can take over 100 times the mean. */
static double valid_p99_ns(const json_t *side)
{
    const char *kind = isnan(latency_ns(side, "clat", "99.000000")) ? "lat" : "clat";
    double p99 = latency_ns(side, kind, "99.000000"), mean = latency_ns(side, kind, "mean");
    bool is_valid = p99 > mean / 2 && p99 <= 100 * mean &&
                    !(p99 < latency_ns(side, kind, "50.000000")) &&
                    !(p99 > 1.02 * latency_ns(side, kind, "max"));
    return is_valid ? p99 + latency_ns(side, "lat", "mean") - mean : NAN;
}

struct report {
    const char *name;
    const json_t *output, *overridden;
    struct scheduled_job *jobs;
    size_t count;
    const char *device; /* The first block device that a usable job names. */
};

static const char *target_of(const struct fio_job *job)
{
    const char *file = fio_option(job, "filename"), *folder = fio_option(job, "directory");
    return folder && !(file && *file == '/') ? folder : file ? file : ".";
}

/* A colon separates targets, unless it is escaped, or is part of a PCI address or a Windows path.
 */
static bool has_several_targets(const char *target)
{
    for (const char *colon = target; !strstr(target, "trtype=") && (colon = strchr(colon, ':'));
         colon++)
        if (colon > target + 1 && colon[-1] != '\\' && colon[1])
            return true;
    return false;
}

static bool is_device(const char *target)
{
    return strncmp(target, "/dev/", 5) == 0 || strstr(target, "trtype=");
}

static bool are_alike(const struct fio_job *one, const struct fio_job *other)
{
    return strcmp(fio_pattern(one), fio_pattern(other)) == 0 &&
           fio_is_random(one) == fio_is_random(other) && fio_depth(one) == fio_depth(other) &&
           fabs(fio_request_bytes(one) / fio_request_bytes(other) - 1) < 0.02;
}

static struct objection object_to_run(const struct report *report, const struct scheduled_job *jobs,
                                      size_t count)
{
    const char *target = target_of(&jobs->job);
    bool is_one_disk = json_array_size(json_object_get(report->output, "disk_util")) == 1;
    for (const struct scheduled_job *at = jobs; at < jobs + count; at++) {
        struct objection objection = fio_objection_to(&at->job);
        if (*objection.text)
            return objection;
        if (!are_alike(&at->job, &jobs->job))
            return objection_of("different jobs ran at the same time; put stonewall between them");
        if (!is_one_disk &&
            (has_several_targets(target) || strcmp(target, target_of(&at->job)) != 0))
            return objection_of("it used several files or devices, which may be several drives");
    }
    if (!fio_coincide(jobs, count))
        return objection_of("its jobs ran together for only part of their time");
    if (report->device && is_device(target) && strcmp(target, report->device) != 0)
        return objection_of("it ran on %.80s, and an earlier job on %.80s", target, report->device);
    return (struct objection){0};
}

/* By Little's law the mean number outstanding is the rate times the latency. It is a little under
 * the depth, by the time that fio spends between a completion and the next submission. */
static struct objection measure_run(struct fio_run *run, const struct scheduled_job *jobs,
                                    size_t count)
{
    double outstanding = 0, blocks = fio_request_bytes(&jobs->job) / FIT_BLOCK;
    bool has_p99 = true;
    for (size_t at = 0; at < count * DIRECTIONS; at++) {
        enum direction direction = (enum direction)(at % DIRECTIONS);
        const json_t *side =
            json_object_get(jobs[at / DIRECTIONS].job.entry, direction_name(direction));
        double iops = number_at(side, "iops");
        if (!(iops > 0))
            continue;
        run->iops[direction] += iops;
        run->p99_ns = fmax(run->p99_ns, valid_p99_ns(side));
        run->host_ns = fmax(run->host_ns, latency_ns(side, "slat", "mean"));
        has_p99 &= !isnan(valid_p99_ns(side));
        outstanding += iops * latency_ns(side, "lat", "mean") / 1e9;
    }
    run->p99_ns = has_p99 ? run->p99_ns : NAN;
    run->is_random = fio_is_random(&jobs->job);
    run->jobs = count == 1 ? fio_copies(&jobs->job) : (int64_t)count;
    double stated = (double)run->jobs * fio_depth(&jobs->job);
    double depth =
        outstanding > 0 && outstanding < 0.7 * stated ? ceil(0.98 * outstanding) : stated;
    if (outstanding > 1.2 * stated)
        return objection_of("its counts show %.1f requests in flight where its options allow %.0f, "
                            "so the report does not show its own options",
                            outstanding, stated);
    if (outstanding > 0 && outstanding < LEAST_BUSY_SHARE)
        return objection_of("its counts show a request in flight only %.0f%% of the time, as when "
                            "a job limits its own rate",
                            100 * outstanding);
    if (!(fio_iops(run) < 1e9 && depth >= 1 && depth <= 65536 && run->jobs <= 1024))
        return objection_of("its rate, depth or number of jobs is out of range");
    if (!(blocks > 0.9 && blocks * FIT_BLOCK <= LARGEST_REQUEST &&
          fabs(blocks / round(blocks) - 1) < 0.02))
        return objection_of("its requests are not of one size in whole 4 KiB");
    run->request_bytes = llround(blocks) * FIT_BLOCK;
    run->depth = llround(depth);
    return (struct objection){0};
}

static void warn(struct fio_results *results, const char *name, const char *verdict,
                 const char *reason)
{
    char text[512];
    snprintf(text, sizeof text, "%s: %s%s", name, verdict, reason);
    json_array_append_new(results->warnings, json_text(text));
}

#define LEFT_OUT "left out, since "

static bool add_run(struct fio_results *results, struct report *report,
                    const struct scheduled_job *jobs, size_t count, struct error *error)
{
    struct fio_run run = {.p99_ns = NAN};
    const char *name = count < report->count ? text_at(jobs->job.entry, "jobname") : NULL;
    snprintf(run.name, sizeof run.name, "%.55s%s%.36s", report->name, name ? ": " : "",
             name ? name : "");
    struct objection objection = object_to_run(report, jobs, count);
    if (!*objection.text)
        objection = measure_run(&run, jobs, count);
    if (*objection.text) {
        warn(results, run.name, LEFT_OUT, objection.text);
        return true;
    }
    if (results->count == MOST_FIO_RUNS)
        return fail_input(error, "more runs than the limit of %d", MOST_FIO_RUNS);
    if (isnan(run.p99_ns))
        warn(results, run.name, "", "its p99 is missing or invalid, so only its rate was used");
    if (is_device(target_of(&jobs->job)))
        report->device = target_of(&jobs->job);
    results->runs[results->count++] = run;
    return true;
}

static bool is_of_host(const json_t *object, const json_t *entry)
{
    const json_t *host = json_object_get(entry, "hostname");
    return !host || (json_equal(host, json_object_get(object, "hostname")) &&
                     !(fabs(number_at(object, "port") - number_at(entry, "port")) > 0));
}

static bool are_copies(const struct fio_job *one, const struct fio_job *other)
{
    const char *name = text_at(one->entry, "jobname"),
               *other_name = text_at(other->entry, "jobname");
    return one == other || (name && other_name && strcmp(name, other_name) == 0 &&
                            number_at(one->entry, "groupid") == number_at(other->entry, "groupid"));
}

/* `fio --client` reports on each server, each with its own drive, and then on all together. */
static void take_jobs(struct fio_results *results, struct report *report)
{
    const json_t *entries = entries_of(report->output), *first = json_array_get(entries, 0);
    const json_t *globals = json_object_get(report->output, "global options"), *own = globals;
    for (size_t at = json_array_size(globals); at-- > 0;)
        if (is_of_host(json_array_get(globals, at), first) || own == globals)
            own = json_array_get(globals, at);
    bool has_other_hosts = false;
    for (size_t at = 0; at < json_array_size(entries); at++) {
        const json_t *entry = json_array_get(entries, at);
        const char *name = text_at(entry, "jobname");
        if (name && strcmp(name, "All clients") == 0)
            continue;
        if (is_of_host(entry, first))
            report->jobs[report->count++].job = (struct fio_job){entry, own, report->overridden};
        else
            has_other_hosts = true;
    }
    /* The last job, with its copies, comes after every [global] section that has any effect. */
    for (size_t at = report->count;
         at-- > 0 && are_copies(&report->jobs[at].job, &report->jobs[report->count - 1].job);)
        report->jobs[at].job.overridden = NULL;
    if (has_other_hosts)
        warn(results, report->name, "",
             "only the first server's jobs were used, since the others ran on other drives");
}

bool fio_results_add(struct fio_results *results, const char *path, struct error *error)
{
    json_t *overridden = json_array(), *output = load_output(path, overridden, error);
    struct report report = {file_name_of(path), .output = output, .overridden = overridden};
    if (!error->kind && (report.jobs = memory_alloc(json_array_size(entries_of(output)),
                                                    sizeof *report.jobs, error)))
        take_jobs(results, &report);
    if (report.count > 0 && !fio_schedule(report.jobs, report.count)) {
        warn(results, report.name, LEFT_OUT,
             "its groups took longer in all than fio ran, so some ran at the same time; put "
             "stonewall between them");
        report.count = 0;
    }
    for (size_t at = 0, count; !error->kind && at < report.count; at += count) {
        count = fio_overlapping(report.jobs + at, report.count - at);
        add_run(results, &report, report.jobs + at, count, error);
    }
    free(report.jobs);
    json_decref(overridden);
    json_decref(output);
    return !error->kind;
}
