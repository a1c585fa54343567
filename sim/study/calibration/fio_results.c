#include "study/calibration/fio_results.h"

#include "config/json_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { FIT_BLOCK = 4096, LARGEST_REQUEST = 32 * MIB };

/* Moves to the next report. fio may print notes before its JSON, and its usual text after it. */
static bool find_report(FILE *file)
{
    int byte, before = '\n';
    while ((byte = getc(file)) != EOF && !(byte == '{' && (before == '\n' || before >= 0x80)))
        before = byte;
    return ungetc(byte, file) != EOF;
}

/* With --status-interval there are several reports, and the last covers the whole run. */
static json_t *load_output(const char *path, struct error *error)
{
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
    fclose(file);
    if (!error->kind && !json_is_array(json_object_get(output, "jobs")))
        error_set(error, ERROR_INPUT, "%s: it is not the output of fio --output-format=json", path);
    return output;
}

static const char *option_of(const json_t *output, const json_t *job, const char *name)
{
    const char *own = text_at(json_object_get(job, "job options"), name);
    return own ? own : text_at(json_object_get(output, "global options"), name);
}

static bool is_set(const json_t *output, const json_t *job, const char *name)
{
    const char *value = option_of(output, job, name);
    return value && strcmp(value, "0") != 0 && strcmp(value, "none") != 0;
}

static const char *pattern_of(const json_t *output, const json_t *job)
{
    const char *pattern = option_of(output, job, "rw");
    pattern = pattern ? pattern : option_of(output, job, "readwrite");
    return pattern ? pattern : "read";
}

/* Returns why the job is of no use, or NULL. */
static const char *objection_to(const json_t *output, const json_t *job)
{
    static const char *const pacing[] = {"rate",  "rate_iops", "thinktime",
                                         "fsync", "fdatasync", "sync"};
    const char *engine = option_of(output, job, "ioengine"),
               *buffered = option_of(output, job, "buffered");
    bool is_direct = is_set(output, job, "direct") || (buffered && *buffered == '0') ||
                     (engine && (strstr(engine, "spdk") || strstr(engine, "_cmd")));
    for (size_t at = 0; at < COUNT_OF(pacing); at++)
        if (is_set(output, job, pacing[at]))
            return "it limits its own rate, or syncs";
    if (engine && strcmp(engine, "null") == 0)
        return "its ioengine touches no drive";
    if (strstr(pattern_of(output, job), "write") && !strstr(pattern_of(output, job), "readwrite") &&
        number_at(json_object_get(job, "read"), "iops") > 0)
        return "it reads its writes back in a second pass";
    if (json_object_get(job, "mixed") && !json_object_get(job, "read"))
        return "unified_rw_reporting hides which requests were reads";
    return number_at(job, "error") > 0 ? "it ended with an error"
           : is_direct                 ? NULL
                                       : "without direct=1 it measures the page cache";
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

struct group {
    struct fio_run run;
    double bytes, outstanding;
    const char *objection;
    bool has_bad_percentile;
};

static void add_job(struct group *group, const json_t *output, const json_t *job, bool is_alone)
{
    struct fio_run *run = &group->run;
    const char *copies = option_of(output, job, "numjobs");
    run->is_random = strncmp(pattern_of(output, job), "rand", 4) == 0;
    run->jobs += is_alone && copies ? max_i64(1, min_i64(1024, strtol(copies, NULL, 10))) : 1;
    group->objection = group->objection ? group->objection : objection_to(output, job);
    for (enum direction direction = READ; direction < DIRECTIONS; direction++) {
        const json_t *side = json_object_get(job, direction_name(direction));
        double iops = number_at(side, "iops"), p99_ns = valid_p99_ns(side);
        if (!(iops > 0))
            continue;
        run->iops[direction] += iops;
        run->p99_ns = fmax(run->p99_ns, p99_ns);
        run->host_ns = fmax(run->host_ns, latency_ns(side, "slat", "mean"));
        group->has_bad_percentile |= isnan(p99_ns);
        group->bytes += 1024 * number_at(side, "bw");
        group->outstanding += iops * latency_ns(side, "lat", "mean") / 1e9;
    }
}

/* By Little's law the mean number outstanding is the rate times the latency. It is a little under
 * the depth, by the time that fio spends between a completion and the next submission. */
static bool finish_group(struct fio_results *results, struct group *group, const char *stated_depth,
                         struct error *error)
{
    struct fio_run *run = &group->run;
    double iops = fio_iops(run), blocks = group->bytes / iops / FIT_BLOCK;
    double stated = (double)run->jobs * (stated_depth ? strtod(stated_depth, NULL) : 1);
    double depth = group->outstanding > 0 &&
                           (group->outstanding < 0.7 * stated || group->outstanding > 1.1 * stated)
                       ? ceil(0.98 * group->outstanding)
                       : stated;
    if (!group->objection && !(iops > 0 && iops < 1e9 && depth >= 1 && depth <= 65536))
        group->objection = "it has no reads or writes";
    if (!group->objection && !(blocks > 0.9 && blocks * FIT_BLOCK <= LARGEST_REQUEST &&
                               fabs(blocks / round(blocks) - 1) < 0.02))
        group->objection = "its requests are not of one size in whole 4 KiB";
    json_t *name = json_text(run->name);
    if (group->objection || group->has_bad_percentile)
        json_append_format(results->warnings, "%s: %s%s", name ? json_string_value(name) : "",
                           group->objection ? "left out, since " : "",
                           group->objection
                               ? group->objection
                               : "its p99 is missing or invalid, so only its rate was used");
    json_decref(name);
    if (group->objection)
        return true;
    if (results->count == MOST_FIO_RUNS)
        return fail_input(error, "more runs than the limit of %d", MOST_FIO_RUNS);
    run->request_bytes = llround(blocks) * FIT_BLOCK;
    run->depth = llround(depth);
    run->p99_ns = group->has_bad_percentile ? NAN : run->p99_ns;
    results->runs[results->count++] = *run;
    return true;
}

/* A synchronous ioengine ignores `iodepth`, which shows in the depths that fio counted. */
static const char *depth_of(const json_t *output, const json_t *job)
{
    bool never_queued = number_at(json_object_get(job, "iodepth_level"), "1") >= 100;
    return never_queued ? NULL : option_of(output, job, "iodepth");
}

bool fio_results_add(struct fio_results *results, const char *path, struct error *error)
{
    json_t *output = load_output(path, error);
    const json_t *jobs = json_object_get(output, "jobs");
    const char *slash = strrchr(path, '/');
    for (size_t from = 0, to = 0; !error->kind && from < json_array_size(jobs); from = to) {
        const json_t *first = json_array_get(jobs, from);
        for (to = from + 1;
             number_at(json_array_get(jobs, to), "groupid") == number_at(first, "groupid");)
            to++;
        struct group group = {.run.p99_ns = NAN};
        const char *name = text_at(first, "jobname");
        bool is_named = name && to - from < json_array_size(jobs);
        snprintf(group.run.name, sizeof group.run.name, "%.55s%s%.36s", slash ? slash + 1 : path,
                 is_named ? ": " : "", is_named ? name : "");
        for (size_t at = from; at < to; at++)
            add_job(&group, output, json_array_get(jobs, at), to - from == 1);
        finish_group(results, &group, depth_of(output, first), error);
    }
    json_decref(output);
    return !error->kind;
}
