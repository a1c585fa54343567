#include "calibrate/fio/job.h"

#include "config/json_file.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* The options of fio that the fit reads, and those that leave alone which requests reach the drive
 * and when. Any other option keeps a job out, unless it is set to nothing. */
#define KNOWN_OPTIONS                                                                              \
    "@(name|description|rw|readwrite|rwmix*|percentage_random|bs|blocksize|iodepth*|numjobs|"      \
    "ioengine|direct|buffered|filename*|unique_filename|directory|size|filesize|io_size|io_limit|" \
    "number_ios|offset*|fileoffset|nrfiles|openfiles|file_service_type|loops|runtime|timeout|"     \
    "time_based|ramp_time|startdelay|wait_for*|stonewall|new_group|group_reporting|exit*|"         \
    "steadystate*|ss|ss_*|thread|cpus_allowed*|cpumask|numa_*|nice|prio*|ioscheduler|"             \
    "*randrepeat|randseed|random_generator|*randommap|overwrite|invalidate|fallocate|"             \
    "fadvise_hint|create_*|allow_*|unlink*|readonly|end_fsync|fsync_on_close|*_buffers|buffer_*|"  \
    "dedupe_*|iomem*|mem|mem_align|hugepage-size|lockmem|hipri|fixedbufs|registerfiles|"           \
    "sqthread_poll*|nonvectored|force_async|userspace_reap|cmd_type|spdk_*|xnvme_*|libblkio_*|"    \
    "*percentile*|disable_*|gtod_*|clocksource|write_*log|log_*|per_job_logs|disk_util|stats|"     \
    "significant_figures|kb_base|unit_base|unified_rw_reporting|eta*|job_start_clock_id|"          \
    "continue_on_error|ignore_error|error_dump|do_verify|verify_*|exec_*|uid|gid|hostname|port)"

#define SYNCHRONOUS_ENGINES "@(sync|psync|pvsync|pvsync2|sg)"
#define QUEUEING_ENGINES "@(libaio|aio|io_uring|posixaio|windowsaio|solarisaio|libblkio)"
/* Engines that have no page cache to go through. */
#define DIRECT_ENGINES "@(*spdk*|io_uring_cmd|xnvme)"

/* A job may sync this often as it closes its files, and still measure plain writes. */
enum { FINAL_SYNCS = 4 };

static bool matches(const char *text, const char *pattern)
{
    return text && fnmatch(pattern, text, FNM_EXTMATCH) == 0;
}

const char *fio_option(const struct fio_job *job, const char *name)
{
    const char *own = text_at(json_object_get(job->entry, "job options"), name);
    return own ? own : text_at(job->global_options, name);
}

static const char *either_option(const struct fio_job *job, const char *name, const char *alias,
                                 const char *fallback)
{
    const char *value = fio_option(job, name) ? fio_option(job, name) : fio_option(job, alias);
    return value ? value : fallback;
}

static bool is_set(const struct fio_job *job, const char *name)
{
    return fio_option(job, name) && !matches(fio_option(job, name), "@(0|none)");
}

double fio_seconds(const struct fio_job *job, const char *name)
{
    static const struct {
        const char *start;
        double seconds;
    } units[] = {{"us", 1e-6}, {"ms", 1e-3}, {"m", 60}, {"h", 3600}, {"d", 86400}};
    char *unit = "";
    double number = fio_option(job, name) ? strtod(fio_option(job, name), &unit) : 0;
    for (size_t at = 0; at < COUNT_OF(units); at++)
        if (strncasecmp(unit, units[at].start, strlen(units[at].start)) == 0)
            return number * units[at].seconds;
    return number;
}

const char *fio_pattern(const struct fio_job *job)
{
    return either_option(job, "rw", "readwrite", "read");
}

bool fio_is_random(const struct fio_job *job)
{
    return matches(fio_pattern(job), "rand*") &&
           !matches(fio_option(job, "percentage_random"), "0*(,0)");
}

int64_t fio_copies(const struct fio_job *job)
{
    const char *copies = fio_option(job, "numjobs");
    return copies ? max_i64(1, min_i64(4096, strtol(copies, NULL, 10))) : 1;
}

static const char *engine_of(const struct fio_job *job)
{
    return fio_option(job, "ioengine") ? fio_option(job, "ioengine") : "psync";
}

static const json_t *depth_levels(const struct fio_job *job)
{
    return json_object_get(job->entry, "iodepth_level");
}

/* A synchronous ioengine ignores `iodepth`, which shows in the depths that fio counted. */
double fio_depth(const struct fio_job *job)
{
    bool never_queued =
        matches(engine_of(job), SYNCHRONOUS_ENGINES) && number_at(depth_levels(job), "1") >= 100;
    return never_queued || !fio_option(job, "iodepth") ? 1
                                                       : strtod(fio_option(job, "iodepth"), NULL);
}

static double figure_of(const struct fio_job *job, const char *side, const char *key)
{
    return fmax(0, number_at(json_object_get(job->entry, side), key));
}

static double request_bytes_of(const struct fio_job *job, const char *side)
{
    return 1024 * figure_of(job, side, "bw") / figure_of(job, side, "iops");
}

double fio_request_bytes(const struct fio_job *job)
{
    return request_bytes_of(
        job, figure_of(job, "read", "iops") > figure_of(job, "write", "iops") ? "read" : "write");
}

double fio_runtime_s(const struct fio_job *job)
{
    return fmax(figure_of(job, "read", "runtime"),
                fmax(figure_of(job, "write", "runtime"), figure_of(job, "trim", "runtime"))) /
           1e3;
}

struct objection objection_of(const char *format, ...)
{
    struct objection objection;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(objection.text, sizeof objection.text, format, arguments);
    va_end(arguments);
    return objection;
}

static const char *unknown_option_in(const struct fio_job *job, const json_t *options)
{
    const char *name;
    const json_t *value;
    json_object_foreach ((json_t *)options, name, value)
        if (is_set(job, name) && !matches(name, KNOWN_OPTIONS) &&
            !matches(json_string_value(value), "@(random|sequential|inline)"))
            return name;
    return NULL;
}

static struct objection object_to_options(const struct fio_job *job)
{
    const char *engine = engine_of(job), *pattern = fio_pattern(job);
    const char *unknown = unknown_option_in(job, json_object_get(job->entry, "job options"));
    unknown = unknown ? unknown : unknown_option_in(job, job->global_options);
    if (!unknown && matches(pattern, "rand*") && fio_option(job, "percentage_random") &&
        !matches(fio_option(job, "percentage_random"), "@(0*(,0)|100*(,100))"))
        unknown = "percentage_random";
    /* With a low mark, the queue drains before it is filled again. */
    if (!unknown && fio_option(job, "iodepth_low") &&
        strtod(fio_option(job, "iodepth_low"), NULL) < fio_depth(job) - 1)
        unknown = "iodepth_low";

    if (is_set(job, "verify") && matches(pattern, "?(rand)write") &&
        figure_of(job, "read", "iops") > 0)
        return objection_of("it reads its writes back in a second pass (verify)");
    if (matches(unknown, "@(rate*|thinktime*|latency_*|flow*)"))
        return objection_of("it limits its own rate (%s)", unknown);
    if (matches(unknown, "@(*sync*|write_barrier)"))
        return objection_of("it syncs (%s)", unknown);
    if (unknown)
        return objection_of("%.40s=%.60s is not modelled", unknown, fio_option(job, unknown));
    if (!matches(pattern, "@(?(rand)@(read|write|rw)|readwrite)"))
        return objection_of("rw=%.60s is not modelled", pattern);
    if (strcmp(engine, "null") == 0)
        return objection_of("its ioengine touches no drive");
    if (matches(engine, DIRECT_ENGINES))
        return (struct objection){0};
    if (!matches(engine, SYNCHRONOUS_ENGINES) && !matches(engine, QUEUEING_ENGINES))
        return objection_of("ioengine=%.60s is not modelled", engine);
    return is_set(job, "direct") || matches(fio_option(job, "buffered"), "0")
               ? (struct objection){0}
               : objection_of("without direct=1 it measures the page cache");
}

/* An entry's runtime is that of its longest job, and its job_runtime the sum over all. */
static double jobs_merged(const struct fio_job *job)
{
    return number_at(job->entry, "job_runtime") / 1e3 / fio_runtime_s(job);
}

/* Whether k is 1,000 or 1,024 depends on the spelling and on kb_base, so either will do. */
static bool has_stated_size(const struct fio_job *job, const char *stated)
{
    static const char units[] = "kmg";
    char *end;
    double number = strtod(stated, &end), bytes = fio_request_bytes(job);
    const char *unit = *end ? strchr(units, tolower((unsigned char)*end)) : NULL;
    double power = unit ? (double)(unit - units + 1) : 0;
    return end == stated || strchr(end, ',') ||
           fabs(number * pow(1024, power) / bytes - 1) < 0.02 ||
           fabs(number * pow(1000, power) / bytes - 1) < 0.02;
}

/* fio counts the submissions at depths of 1, 2 to 3, 4 to 7 and so on. */
static bool has_stated_depth(const struct fio_job *job)
{
    static const char *const levels[] = {"1", "2", "4", "8", "16", "32", ">=64"};
    int deepest = -1;
    for (int at = 0; at < (int)COUNT_OF(levels); at++)
        deepest = number_at(depth_levels(job), levels[at]) > 0 ? at : deepest;
    return deepest < 0 || deepest == (int)fmin(6, log2(fmax(1, fio_depth(job))));
}

#define NOT_ITS_OPTIONS                                                                            \
    ", so the report does not show its own options, as with several [global] sections"

static struct objection object_to_counts(const struct fio_job *job)
{
    const char *pattern = fio_pattern(job), *size = either_option(job, "bs", "blocksize", "4k");
    bool reads = figure_of(job, "read", "iops") > 0, writes = figure_of(job, "write", "iops") > 0;
    bool has_other_direction =
        (reads && matches(pattern, "?(rand)write")) || (writes && matches(pattern, "?(rand)read"));
    if (!reads && !writes)
        return objection_of("it has no reads or writes");
    if (jobs_merged(job) > (double)fio_copies(job) + 0.1 ||
        (reads && writes && has_other_direction && is_set(job, "group_reporting")))
        return objection_of(
            "group_reporting merges several jobs here, and prints only one's options%s",
            has_other_direction ? ", which the counts contradict" : "");
    if (has_other_direction || figure_of(job, "trim", "iops") > 0)
        return objection_of("its counts contradict rw=%s" NOT_ITS_OPTIONS " or group_reporting",
                            pattern);
    if (number_at(json_object_get(json_object_get(job->entry, "sync"), "lat_ns"), "N") >
        FINAL_SYNCS * (double)fio_copies(job))
        return objection_of("its counts show that it syncs");
    if (reads && writes &&
        fabs(request_bytes_of(job, "read") / request_bytes_of(job, "write") - 1) > 0.02)
        return objection_of("its reads and writes differ in size");
    if (!has_stated_size(job, size))
        return objection_of("its counts contradict bs=%.40s" NOT_ITS_OPTIONS, size);
    if (!has_stated_depth(job))
        return objection_of("its counts contradict iodepth=%.0f" NOT_ITS_OPTIONS, fio_depth(job));
    return (struct objection){0};
}

static bool means_the_same(const struct fio_job *job, const struct fio_job *other, const char *name)
{
    return !*object_to_options(other).text && fio_is_random(job) == fio_is_random(other) &&
           fio_depth(job) == fio_depth(other) && fio_copies(job) == fio_copies(other) &&
           !(matches(name, "@(filename|directory)") &&
             strcmp(fio_option(job, name), fio_option(other, name)) != 0);
}

/* An earlier value does no harm if the counts rule it out, or if the fit would be the same. */
static struct objection object_to_overridden(const struct fio_job *job)
{
    for (size_t at = 0; at < json_array_size(job->overridden); at++) {
        const json_t *pair = json_array_get(job->overridden, at);
        const char *name = json_string_value(json_array_get(pair, 0));
        json_t *options = json_deep_copy(job->global_options), *value = json_array_get(pair, 1);
        json_object_set(options, name, value);
        struct fio_job other = {job->entry, options, NULL};
        bool is_harmless = *object_to_counts(&other).text || means_the_same(job, &other, name);
        json_decref(options);
        if (!is_harmless)
            return objection_of("[global] gives both %.30s=%.40s and %.30s=%.40s, and the report "
                                "does not show which it ran with",
                                name, json_string_value(value), name, fio_option(job, name));
    }
    return (struct objection){0};
}

struct objection fio_objection_to(const struct fio_job *job)
{
    if (number_at(job->entry, "error") > 0)
        return objection_of("it ended with an error");
    if (json_object_get(job->entry, "mixed") && !json_object_get(job->entry, "read"))
        return objection_of("unified_rw_reporting hides which requests were reads");
    struct objection objection = object_to_options(job);
    objection = *objection.text ? objection : object_to_counts(job);
    return *objection.text ? objection : object_to_overridden(job);
}
