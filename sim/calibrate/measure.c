#include "calibrate/measure.h"

#include "base/wall_clock.h"
#include "live/cores.h"
#include "live/payload.h"
#include "live/sysfs.h"
#include "study/validate.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum {
    FEWEST_ROUNDS = 3,
    MOST_ROUNDS = 25,
    SECONDS_A_ROUND = 8,
    BLOCK_BYTES = 4096,
    LONG_WRITE_KIB = 1024
};

/* Shares of the whole time. */
#define JOBS_SHARE 0.65
#define VOLUME_JOBS_SHARE 0.6 /* Each job also makes, fills and serves a volume. */
#define LONG_WRITE_SHARE 0.12
#define FLUSH_SHARE 0.04
#define HASH_SHARE 0.002
/* A drop to less than this share of the early rate is a full cache, and not noise. */
#define CLIFF 0.6

/* A volume's client sees the job only in its samples. Those count in which the job had the engine
 * to itself, and work all the time. */
static double step_ns_of(const struct result *result)
{
    const double *stage_ns = result->stage_ns[WORK_BACKGROUND];
    if (result->work.background_steps > 0)
        return (stage_ns[STAGE_CPU] + stage_ns[STAGE_HASH] + stage_ns[STAGE_METADATA]) /
               result->work.background_steps;
    double seconds = 0, steps = 0;
    for (size_t at = 0; at < result->sample_count; at++) {
        const struct sample *sample = &result->samples[at];
        if (at > 0 && sample[-1].iops == 0 && sample->iops == 0 && sample->dirty_blocks > 0) {
            seconds += sample->dt_s;
            steps += sample->background_iops * sample->dt_s;
        }
    }
    return steps > 0 ? 1e9 * seconds / steps : 0;
}

struct reading reading_of(const struct result *result)
{
    const struct summary *summary = &result->summary;
    const double *stage_ns = result->stage_ns[WORK_THREADS];
    return (struct reading){summary->iops,
                            summary->requests,
                            summary->sim_seconds,
                            (stage_ns[STAGE_CPU] + stage_ns[STAGE_HASH]) / summary->requests,
                            stage_ns[STAGE_METADATA] / summary->requests,
                            summary->latency_p99_us * 1e3,
                            step_ns_of(result)};
}

static bool measure_hash(enum hash_function function, double seconds, double *rate,
                         struct error *error)
{
    uint64_t block[BLOCK_BYTES / sizeof(uint64_t)];
    struct fingerprint digest = {0};
    struct hasher *hasher = hasher_create(function, error);
    payload_prime(block, sizeof block, sizeof block);
    int64_t began_ns = wall_clock_ns(), blocks = 0;
    bool ok = hasher != NULL;
    for (; ok && (blocks % 16 || to_seconds(wall_clock_ns() - began_ns) < seconds); blocks++)
        ok = hasher_digest(hasher, block, sizeof block, &digest, error);
    *rate = (double)blocks * BLOCK_BYTES / to_seconds(wall_clock_ns() - began_ns);
    hasher_destroy(hasher);
    return ok;
}

static double mean_iops(const struct sample *samples, size_t count)
{
    double requests = 0, seconds = 0;
    for (size_t at = 0; at < count; at++) {
        requests += samples[at].iops * samples[at].dt_s;
        seconds += samples[at].dt_s;
    }
    return requests / seconds;
}

void find_write_cliff(const struct sample *samples, size_t count, double request_bytes,
                      struct measurements *measurements)
{
    /* The split that explains most of the variance, with a quarter of the time left after it. */
    size_t split = 0;
    double best = 0;
    for (size_t at = 1; at <= count * 3 / 4; at++) {
        double drop = mean_iops(samples, at) - mean_iops(samples + at, count - at);
        double explained = drop * fabs(drop) * (double)(at * (count - at));
        split = explained > best ? at : split;
        best = fmax(best, explained);
    }
    double early = mean_iops(samples, split ? split : count);
    double late = mean_iops(samples + split, count - split);
    bool has_cliff = late < CLIFF * early;
    measurements->burst_rate = request_bytes * (has_cliff ? early : mean_iops(samples, count));
    measurements->sustained_rate = has_cliff ? request_bytes * late : measurements->burst_rate;
    measurements->cache_bytes =
        has_cliff ? request_bytes * (early - late) * samples[split - 1].t_s : 0;
}

static struct result *run_job(const struct job *job, const struct live_setup *setup, double seconds,
                              const struct run_control *control, struct error *error)
{
    struct config *config =
        job_config(job, setup->bytes, (struct job_length){.seconds = seconds}, error);
    struct result *result = NULL;
    /* The job's first flush must not pay for what earlier jobs have left in the device's cache. */
    if (job->flush_every && setup->target->fd >= 0)
        fdatasync(setup->target->fd);
    if (config)
        result = run_live(config, &(struct workload){0}, setup,
                          &(struct run_control){.stop = control->stop}, error);
    config_destroy(config);
    if (result && result_is_done(result, error))
        return result;
    result_destroy(result);
    return NULL;
}

static bool measure_long_write(const struct live_setup *setup, double seconds,
                               const struct run_control *control, struct measurements *measurements,
                               struct error *error)
{
    struct job job = calibration_jobs[0];
    job.direction = WRITE;
    job.access = "sequential";
    job.kib = LONG_WRITE_KIB;
    job.depth = 4;
    struct result *result = run_job(&job, setup, seconds, control, error);
    if (!result)
        return false;
    find_write_cliff(result->samples, result->sample_count, LONG_WRITE_KIB * KIB, measurements);
    result_destroy(result);
    return true;
}

static bool measure_flushes(const struct live_setup *setup, double seconds,
                            const struct run_control *control, struct measurements *measurements,
                            struct error *error)
{
    for (size_t size = 0; size < FLUSH_SIZES; size++) {
        struct job job = calibration_jobs[0];
        job.direction = WRITE;
        job.kib = flushed_kib[size];
        job.flush_every = 1;
        struct result *result = run_job(&job, setup, seconds / FLUSH_SIZES, control, error);
        if (!result)
            return false;
        measurements->flush_ns[size] = fmax(0, result->summary.flush_latency_mean_us * 1e3);
        result_destroy(result);
    }
    return true;
}

/* Returns the median of one member over the rounds, and leaves that member's values in `sorted`. */
static double median_of(const struct reading *rounds, size_t count, size_t member, double *sorted)
{
    for (size_t at = 0; at < count; at++)
        memcpy(&sorted[at], (const char *)&rounds[at] + member, sizeof *sorted);
    gsl_sort(sorted, 1, count);
    return gsl_stats_median_from_sorted_data(sorted, 1, count);
}

/* Returns the upper quartile of the throughput. */
static double summarise(const struct reading *rounds, size_t count, struct reading *median,
                        double *spread)
{
    double sorted[MOST_ROUNDS];
#define MEDIAN(member)                                                                             \
    median->member = median_of(rounds, count, offsetof(struct reading, member), sorted)
    MEDIAN(requests);
    MEDIAN(cpu_ns);
    MEDIAN(metadata_ns);
    MEDIAN(p99_ns);
    MEDIAN(step_ns);
    MEDIAN(seconds);
    MEDIAN(iops);
    *spread = (sorted[count - 1] - sorted[0]) / median->iops;
    return gsl_stats_quantile_from_sorted_data(sorted, 1, count, 0.75);
}

/* On a shared host a core runs at full speed or well below, so a median jumps between the two. The
 * quick rounds tell the jobs apart more surely. So each job gets its upper quartile, less the share
 * by which the medians of its kind fall short of theirs. */
static void pool_slowdowns(struct measurements *measurements, const double *quick_iops,
                           size_t count)
{
    double log_shares[JOB_KINDS] = {0}, jobs[JOB_KINDS] = {0};
    for (size_t at = 0; at < count; at++) {
        log_shares[measurements->list[at].kind] +=
            log(measurements->jobs[at].iops / quick_iops[at]);
        jobs[measurements->list[at].kind]++;
    }
    for (size_t at = 0; at < count; at++) {
        enum job_kind kind = measurements->list[at].kind;
        measurements->jobs[at].iops = quick_iops[at] * exp(log_shares[kind] / jobs[kind]);
    }
}

/* Rounds go through all the jobs in turn, so a noisy spell spoils one reading of several jobs and
 * not every reading of one. More time buys more rounds. */
static bool measure_jobs(const struct live_setup *setup, double seconds,
                         const struct run_control *control, struct measurements *measurements,
                         struct error *error)
{
    struct reading readings[MOST_JOBS][MOST_ROUNDS];
    size_t count = 0,
           rounds = (size_t)fmax(FEWEST_ROUNDS, fmin(MOST_ROUNDS, seconds / SECONDS_A_ROUND));
    double length = 0, done = 0;
    for (; measurements->list[count].name; count++)
        length += (double)rounds * measurements->list[count].length;
    for (size_t step = 0; step < rounds * count; step++) {
        const struct job *job = &measurements->list[step % count];
        struct result *result = run_job(job, setup, seconds * job->length / length, control, error);
        if (!result)
            return false;
        readings[step % count][step / count] = reading_of(result);
        result_destroy(result);
        done += job->length;
        if (control->progress)
            control->progress(control->context, JOBS_SHARE * done / length);
    }
    double quick_iops[MOST_JOBS];
    for (size_t at = 0; at < count; at++)
        quick_iops[at] =
            summarise(readings[at], rounds, &measurements->jobs[at], &measurements->spread[at]);
    pool_slowdowns(measurements, quick_iops, count);
    return true;
}

static bool measure_host(const struct live_setup *setup, double seconds,
                         struct measurements *measurements, struct error *error)
{
    struct cores cores = cores_of_thread();
    measurements->cores = fmax(1, CPU_COUNT(&cores.allowed));
    measurements->page_cache_bytes = available_memory_bytes();
    measurements->read_ahead_bytes = read_ahead_bytes_of(setup->target->identity);
    for (int function = 0; function < HASH_FUNCTIONS; function++)
        if (!measure_hash((enum hash_function)function, HASH_SHARE * seconds,
                          &measurements->hash_rate[function], error))
            return false;
    return true;
}

/* The long write comes last, because it leaves the drive's cache full. */
bool measure_machine(const struct live_setup *setup, double seconds,
                     const struct run_control *control, struct measurements *measurements,
                     struct error *error)
{
    *measurements = (struct measurements){.list = calibration_jobs};
    return measure_host(setup, seconds, measurements, error) &&
           live_prepare(setup, false, control->stop, error) &&
           measure_flushes(setup, FLUSH_SHARE * seconds, control, measurements, error) &&
           measure_jobs(setup, JOBS_SHARE * seconds, control, measurements, error) &&
           measure_long_write(setup, LONG_WRITE_SHARE * seconds, control, measurements, error);
}

bool measure_volume(const struct live_setup *setup, double seconds,
                    const struct run_control *control, struct measurements *measurements,
                    struct error *error)
{
    *measurements = (struct measurements){.list = volume_calibration_jobs};
    return measure_host(setup, seconds, measurements, error) &&
           live_prepare(setup, true, control->stop, error) &&
           measure_jobs(setup, VOLUME_JOBS_SHARE * seconds, control, measurements, error);
}
