#include "study/calibration/calibrate.h"

#include "config/json_file.h"
#include "config/profile_make.h"
#include "study/calibration/calibration_jobs.h"
#include "study/least_squares.h"
#include "study/simulate.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

enum { MOST_KEYS = 48, ITERATIONS = 12, JOB_RESIDUALS = 3 };

/* Without LevelDB, nothing depends on a job's length, so a short one will do. */
#define SHORT_JOB_REQUESTS 3000.0
#define LONG_ENOUGH_S 1e5

struct calibration {
    const struct measurements *measured;
    int64_t bytes;
    const struct pool_control *control;

    const char *model; /* This is the `device.model` that is being fitted. */
    /* The profile so far. The fit under way varies the keys from `first_free` on. */
    const char *keys[MOST_KEYS];
    double values[MOST_KEYS];
    size_t count, first_free;

    size_t jobs[MOST_JOBS], job_count;
    struct reading simulated[MOST_JOBS];
    double misfit; /* This is the sum of the absolute residuals of the latest fit. */
};

static void add(struct calibration *calibration, const char *key, double value)
{
    calibration->keys[calibration->count] = key;
    calibration->values[calibration->count++] = value;
}

static bool simulate_job(void *context, size_t at, const struct run_control *control,
                         struct error *error)
{
    struct calibration *calibration = context;
    size_t number = calibration->jobs[at];
    const struct job *job = &calibration_jobs[number];
    double requests = job->kind == JOB_LEVELDB ? calibration->measured->jobs[number].requests
                                               : SHORT_JOB_REQUESTS;
    struct config *config = job_config(job, calibration->bytes, LONG_ENOUGH_S, requests, error);
    bool ok = config && config_set(config, "device.model", calibration->model, error);
    for (size_t key = 0; ok && key < calibration->count; key++)
        ok = config_set_nearest(config, calibration->keys[key], calibration->values[key], error);
    struct result *result =
        ok ? simulate_workload(config, &(struct workload){0}, control, error) : NULL;
    ok = result && result_is_done(result, error);
    if (ok)
        calibration->simulated[number] = reading_of(result);
    result_destroy(result);
    config_destroy(config);
    return ok;
}

static bool residuals_at(void *context, const double *parameters, double *residuals,
                         struct error *error)
{
    struct calibration *calibration = context;
    memmove(&calibration->values[calibration->first_free], parameters,
            (calibration->count - calibration->first_free) * sizeof *parameters);
    if (!pool_run(calibration->job_count, simulate_job, calibration, calibration->control, error))
        return false;
    for (size_t at = 0; at < calibration->job_count; at++, residuals += JOB_RESIDUALS) {
        const struct job *job = &calibration_jobs[calibration->jobs[at]];
        const struct reading *live = &calibration->measured->jobs[calibration->jobs[at]];
        const struct reading *model = &calibration->simulated[calibration->jobs[at]];
        bool is_leveldb = job->kind == JOB_LEVELDB;
        residuals[0] = log(model->iops / live->iops);
        /* A stage counts for little, since a live one includes the interrupts that fell in it. */
        residuals[1] = 0.1 * log(is_leveldb ? model->metadata_ns / live->metadata_ns
                                            : model->cpu_ns / live->cpu_ns);
        /* In a closed loop the mean latency follows from the throughput, so this is p99 over the
         * mean. */
        residuals[2] =
            is_leveldb ? 0 : 0.3 * log(model->p99_ns * model->iops / (live->p99_ns * live->iops));
    }
    return true;
}

/* Fits the keys that were added since the last fit, to the jobs with LevelDB or to the others. */
static bool fit(struct calibration *calibration, bool with_leveldb, struct error *error)
{
    size_t count = calibration->count - calibration->first_free;
    double priors[MOST_PARAMETERS], fitted[MOST_PARAMETERS],
        residuals[MOST_JOBS * JOB_RESIDUALS] = {0};
    memcpy(priors, &calibration->values[calibration->first_free], count * sizeof *priors);
    memcpy(fitted, priors, count * sizeof *priors);
    calibration->job_count = 0;
    for (size_t at = 0; calibration_jobs[at].name; at++)
        if ((calibration_jobs[at].kind == JOB_LEVELDB) == with_leveldb)
            calibration->jobs[calibration->job_count++] = at;
    struct least_squares problem = {count,        calibration->job_count * JOB_RESIDUALS,
                                    residuals_at, calibration,
                                    priors,       with_leveldb ? ITERATIONS / 2 : ITERATIONS};
    bool ok = least_squares_fit(&problem, fitted, error) &&
              residuals_at(calibration, fitted, residuals, error);
    calibration->first_free = calibration->count;
    calibration->misfit = 0;
    for (size_t at = 0; ok && at < problem.residual_count; at++)
        calibration->misfit += fabs(residuals[at]);
    return ok;
}

/* The reading of the first job of this kind and shape. A depth of 0 is any. */
static const struct reading *reading(const struct calibration *calibration, enum job_kind kind,
                                     enum direction direction, int kib, int depth)
{
    const struct job *job = calibration_jobs;
    while (job->kind != kind || job->direction != direction || job->kib != kib ||
           (depth && job->depth != depth))
        job++;
    return &calibration->measured->jobs[job - calibration_jobs];
}

static void add_direct_measurements(struct calibration *calibration)
{
    static const char *const hash_keys[] = {
        [HASH_SHA1] = "cpu.hash_rate.sha1", "cpu.hash_rate.sha256", "cpu.hash_rate.xxhash"};
    const struct measurements *measured = calibration->measured;
    /* The jobs hash with MD5, so its rate is fitted to them. */
    for (size_t at = HASH_MD5 + 1; at < COUNT_OF(hash_keys); at++)
        add(calibration, hash_keys[at], measured->hash_rate[at]);
    /* The live driver spins through short pauses, and its tables are part of its other costs. */
    add(calibration, "cpu.sleep_overshoot", 0);
    add(calibration, "metadata.memory.get", 0);
    add(calibration, "metadata.memory.put", 0);
}

/* The priors are what the readings would mean if nothing overlapped. */
static void add_nvme(struct calibration *calibration)
{
    static const char *const keys[DIRECTIONS][3] = {
        {"device.nvme.read_latency", "device.nvme.read_iops", "device.nvme.read_bandwidth"},
        {"device.nvme.write_latency", "device.nvme.write_iops", "device.nvme.write_bandwidth"}};
    const struct measurements *measured = calibration->measured;
    add(calibration, "device.nvme.sustained_write", measured->sustained_rate);
    add(calibration, "device.nvme.write_cache",
        measured->cache_bytes > 0 ? measured->cache_bytes : TIB);
    add(calibration, "device.nvme.random_write_amplification", 1);
    add(calibration, "device.nvme.flush_latency", measured->flush_ns[SMALL_FLUSH]);
    calibration->first_free = calibration->count;

    double latency_ns[DIRECTIONS];
    for (enum direction way = READ; way < DIRECTIONS; way++) {
        const struct reading *alone = reading(calibration, JOB_DEVICE, way, 4, 1);
        const struct reading *deep = reading(calibration, JOB_DEVICE, way, 4, 32);
        latency_ns[way] =
            fmax(1e9 / alone->iops - deep->cpu_ns - 1e9 / deep->iops, 1e8 / alone->iops);
        add(calibration, keys[way][0], latency_ns[way]);
        add(calibration, keys[way][1], deep->iops);
        add(calibration, keys[way][2],
            reading(calibration, JOB_DEVICE, way, 128, 8)->iops * 128 * KIB);
    }
    add(calibration, "device.nvme.sequential_read_latency", latency_ns[READ]);
    add(calibration, "device.nvme.latency_spread", 0.3);
}

static void add_virtio(struct calibration *calibration)
{
    static const char *const keys[DIRECTIONS][2] = {
        {"device.virtio.read_setup", "device.virtio.read_bandwidth"},
        {"device.virtio.write_setup", "device.virtio.write_bandwidth"}};
    const double *flush_ns = calibration->measured->flush_ns;
    double alone_ns = 1e9 / reading(calibration, JOB_DEVICE, READ, 4, 1)->iops;
    double flush_rate = 1e9 * flushed_kib[MEDIUM_FLUSH] * KIB /
                        fmax(1, flush_ns[MEDIUM_FLUSH] - flush_ns[SMALL_FLUSH]);
    add(calibration, "device.virtio.flush_latency", fmax(0, flush_ns[SMALL_FLUSH] - alone_ns));
    add(calibration, "device.virtio.flush_rate", flush_rate);
    add(calibration, "device.virtio.dirty_limit",
        fmax(0, flush_ns[LARGE_FLUSH] - flush_ns[SMALL_FLUSH]) * flush_rate / 1e9);
    calibration->first_free = calibration->count;

    for (enum direction way = READ; way < DIRECTIONS; way++) {
        add(calibration, keys[way][0], 0.4e9 / reading(calibration, JOB_DEVICE, way, 4, 32)->iops);
        add(calibration, keys[way][1],
            reading(calibration, JOB_DEVICE, way, 128, 8)->iops * 128 * KIB);
    }
    add(calibration, "device.virtio.wake", 0.1 * alone_ns);
    add(calibration, "device.virtio.interrupt", 0.15 * alone_ns);
    add(calibration, "device.virtio.doorbell", 0.15 * alone_ns);
    add(calibration, "device.virtio.handler", 0.2 * alone_ns);
    add(calibration, "device.virtio.write_worker", 0.2 * alone_ns);
    add(calibration, "device.virtio.latency_spread", 0.2);
}

/* Each model's function adds what was measured directly, and then the priors of what is fitted. */
static const struct drive_model {
    const char *name;
    void (*add_keys)(struct calibration *calibration);
} drive_models[] = {{"nvme", add_nvme}, {"virtio", add_virtio}};

static void add_engine(struct calibration *calibration)
{
    add(calibration, "cpu.submit_read", reading(calibration, JOB_DEVICE, READ, 4, 32)->cpu_ns);
    add(calibration, "cpu.submit_write", reading(calibration, JOB_DEVICE, WRITE, 4, 32)->cpu_ns);
    add(calibration, "cpu.submit_read_block", 200);
    add(calibration, "cpu.submit_write_block", 200);
    add(calibration, "cpu.hash_rate.md5", calibration->measured->hash_rate[HASH_MD5]);
    add(calibration, "cpu.request", 300);
    add(calibration, "cpu.block", 100);
    add(calibration, "cpu.dedup_write", 300);
    add(calibration, "cpu.dedup_read", 200);
    add(calibration, "cpu.interruption", 50 * MICROSECOND);
    add(calibration, "cpu.interruption_interval", 2 * MILLISECOND);
}

static void add_leveldb(struct calibration *calibration)
{
    /* A new block takes three puts and two gets, which cost about as much as four puts. */
    double put_ns = reading(calibration, JOB_LEVELDB, WRITE, 48, 0)->metadata_ns / 12 / 4;
    double get_ns = reading(calibration, JOB_LEVELDB, READ, 4, 0)->metadata_ns;
    add(calibration, "metadata.leveldb.put", put_ns);
    add(calibration, "metadata.leveldb.get", 0.5 * get_ns);
    add(calibration, "metadata.leveldb.first_operation", put_ns);
    add(calibration, "metadata.leveldb.cache_hit", 0.5 * get_ns);
    add(calibration, "metadata.leveldb.cache_miss", get_ns);
    /* The job at depth 1 flushes each write, which syncs three logs. */
    add(calibration, "metadata.leveldb.sync",
        reading(calibration, JOB_LEVELDB, WRITE, 4, 1)->metadata_ns / 3);
}

/* Fits each model of a drive, keeps the one that fits best, and then fits LevelDB on that. */
static bool fit_everything(struct calibration *best, struct error *error)
{
    add_direct_measurements(best);
    const struct calibration start = *best;
    for (size_t at = 0; at < COUNT_OF(drive_models); at++) {
        struct calibration candidate = start;
        candidate.model = drive_models[at].name;
        drive_models[at].add_keys(&candidate);
        add_engine(&candidate);
        if (!fit(&candidate, false, error))
            return false;
        if (at == 0 || candidate.misfit < best->misfit)
            *best = candidate;
    }
    add_leveldb(best);
    return fit(best, true, error);
}

static json_t *notes_of(const struct calibration *calibration, const json_t *identity)
{
    json_t *rows = json_array();
    double errors[MOST_JOBS];
    size_t count = 0;
    for (; calibration_jobs[count].name; count++) {
        double live = calibration->measured->jobs[count].iops;
        double error = 100 * (calibration->simulated[count].iops / live - 1);
        errors[count] = fabs(error);
        json_array_append_new(rows,
                              json_pack("{ss sf sf sf sf}", "job", calibration_jobs[count].name,
                                        "measured_iops", round(live), "spread_percent",
                                        round(100 * calibration->measured->spread[count]),
                                        "fitted_iops", round(calibration->simulated[count].iops),
                                        "error_percent", round(error * 10) / 10));
    }
    double worst = gsl_stats_max(errors, 1, count);
    return json_pack("{ss sO sf sf sb so}", "fitted_by", "hiods-sim calibrate", "device", identity,
                     "median_error_percent", round_to_digits(gsl_stats_median(errors, 1, count), 2),
                     "worst_error_percent", round_to_digits(worst, 2), "write_cache_filled",
                     calibration->measured->cache_bytes > 0, "jobs", rows);
}

json_t *calibration_fit(const struct measurements *measurements, const json_t *identity,
                        int64_t bytes, const struct pool_control *control, struct error *error)
{
    struct calibration calibration = {.measured = measurements, .bytes = bytes, .control = control};
    struct config *scratch = job_config(&calibration_jobs[0], bytes, 1, 1, error);
    json_t *profile = scratch && fit_everything(&calibration, error)
                          ? profile_make(scratch, calibration.keys, calibration.values,
                                         calibration.count, notes_of(&calibration, identity), error)
                          : NULL;
    if (profile)
        json_object_set_new(json_object_get(profile, "device"), "model",
                            json_string(calibration.model));
    config_destroy(scratch);
    return profile;
}
