/* The stages that fit a drive, the engine on it, and LevelDB. */
#include "calibrate/calibrate.h"

#include "calibrate/job_fit.h"

/* The reading of the first job of this kind and shape. A depth of 0 is any. */
static const struct reading *reading(const struct job_fit *fit, enum job_kind kind,
                                     enum direction direction, int kib, int depth)
{
    const struct job *job = calibration_jobs;
    while (job->kind != kind || job->direction != direction || job->kib != kib ||
           (depth && job->depth != depth))
        job++;
    return &fit->measured->jobs[job - calibration_jobs];
}

static void add_direct_measurements(struct job_fit *fit)
{
    static const char *const hash_keys[] = {
        [HASH_SHA1] = "cpu.hash_rate.sha1", "cpu.hash_rate.sha256", "cpu.hash_rate.xxhash"};
    const struct measurements *measured = fit->measured;
    /* The jobs hash with MD5, so its rate is fitted to them. */
    for (size_t at = HASH_MD5 + 1; at < COUNT_OF(hash_keys); at++)
        job_fit_add(fit, hash_keys[at], measured->hash_rate[at]);
    /* The live driver spins through short pauses, and its tables are part of its other costs. */
    job_fit_add(fit, "cpu.sleep_overshoot", 0);
    job_fit_add(fit, "metadata.memory.get", 0);
    job_fit_add(fit, "metadata.memory.put", 0);
}

/* The priors are what the readings would mean if nothing overlapped. */
static void add_nvme(struct job_fit *fit)
{
    static const char *const keys[DIRECTIONS][3] = {
        {"device.nvme.read_latency", "device.nvme.read_iops", "device.nvme.read_bandwidth"},
        {"device.nvme.write_latency", "device.nvme.write_iops", "device.nvme.write_bandwidth"}};
    const struct measurements *measured = fit->measured;
    job_fit_add(fit, "device.nvme.sustained_write", measured->sustained_rate);
    job_fit_add(fit, "device.nvme.write_cache",
                measured->cache_bytes > 0 ? measured->cache_bytes : TIB);
    job_fit_add(fit, "device.nvme.random_write_amplification", 1);
    job_fit_hold(fit);

    double latency_ns[DIRECTIONS];
    for (enum direction way = READ; way < DIRECTIONS; way++) {
        const struct reading *alone = reading(fit, JOB_ENGINE, way, 4, 1);
        const struct reading *deep = reading(fit, JOB_ENGINE, way, 4, 32);
        latency_ns[way] =
            fmax(1e9 / alone->iops - deep->cpu_ns - 1e9 / deep->iops, 1e8 / alone->iops);
        job_fit_add(fit, keys[way][0], latency_ns[way]);
        job_fit_add(fit, keys[way][1], deep->iops);
        job_fit_add(fit, keys[way][2], reading(fit, JOB_ENGINE, way, 128, 8)->iops * 128 * KIB);
    }
    job_fit_add(fit, "device.nvme.sequential_read_latency", latency_ns[READ]);
    job_fit_add(fit, "device.nvme.latency_spread", 0.3);
}

static void add_virtio(struct job_fit *fit)
{
    static const char *const keys[DIRECTIONS][2] = {
        {"device.virtio.read_setup", "device.virtio.read_bandwidth"},
        {"device.virtio.write_setup", "device.virtio.write_bandwidth"}};
    const double *flush_ns = fit->measured->flush_ns;
    double alone_ns = 1e9 / reading(fit, JOB_ENGINE, READ, 4, 1)->iops;
    double flush_rate = 1e9 * flushed_kib[MEDIUM_FLUSH] * KIB /
                        fmax(1, flush_ns[MEDIUM_FLUSH] - flush_ns[SMALL_FLUSH]);
    job_fit_add(fit, "device.virtio.flush_rate", flush_rate);
    job_fit_add(fit, "device.virtio.dirty_limit",
                fmax(0, flush_ns[LARGE_FLUSH] - flush_ns[SMALL_FLUSH]) * flush_rate / 1e9);
    job_fit_hold(fit);

    for (enum direction way = READ; way < DIRECTIONS; way++) {
        job_fit_add(fit, keys[way][0], 0.4e9 / reading(fit, JOB_ENGINE, way, 4, 32)->iops);
        job_fit_add(fit, keys[way][1], reading(fit, JOB_ENGINE, way, 128, 8)->iops * 128 * KIB);
    }
    job_fit_add(fit, "device.virtio.wake", 0.1 * alone_ns);
    job_fit_add(fit, "device.virtio.interrupt", 0.15 * alone_ns);
    job_fit_add(fit, "device.virtio.doorbell", 0.15 * alone_ns);
    job_fit_add(fit, "device.virtio.handler", 0.2 * alone_ns);
    job_fit_add(fit, "device.virtio.write_worker", 0.2 * alone_ns);
    job_fit_add(fit, "device.virtio.latency_spread", 0.2);
}

/* Each model's function adds what was measured directly, and then the priors of what is fitted. */
static const struct drive_model {
    const char *choice, *flush_key;
    void (*add_keys)(struct job_fit *fit);
} drive_models[] = {
    {"{\"device\": {\"model\": \"nvme\"}}", "device.nvme.flush_latency", add_nvme},
    {"{\"device\": {\"model\": \"virtio\"}}", "device.virtio.flush_latency", add_virtio}};

static void add_engine(struct job_fit *fit)
{
    job_fit_add(fit, "cpu.submit_read", reading(fit, JOB_ENGINE, READ, 4, 32)->cpu_ns);
    job_fit_add(fit, "cpu.submit_write", reading(fit, JOB_ENGINE, WRITE, 4, 32)->cpu_ns);
    job_fit_add(fit, "cpu.submit_read_block", 200);
    job_fit_add(fit, "cpu.submit_write_block", 200);
    job_fit_add(fit, "cpu.hash_rate.md5", fit->measured->hash_rate[HASH_MD5]);
    job_fit_add(fit, "cpu.request", 300);
    job_fit_add(fit, "cpu.block", 100);
    job_fit_add(fit, "cpu.dedup_write", 300);
    job_fit_add(fit, "cpu.dedup_read", 200);
    job_fit_add(fit, "cpu.interruption", 50 * MICROSECOND);
    job_fit_add(fit, "cpu.interruption_interval", 2 * MILLISECOND);
}

static void add_leveldb(struct job_fit *fit)
{
    /* A new block takes three puts and two gets, which cost about as much as four puts. */
    double put_ns = reading(fit, JOB_LEVELDB, WRITE, 48, 0)->metadata_ns / 12 / 4;
    double get_ns = reading(fit, JOB_LEVELDB, READ, 4, 0)->metadata_ns;
    job_fit_add(fit, "metadata.leveldb.put", put_ns);
    job_fit_add(fit, "metadata.leveldb.get", 0.5 * get_ns);
    job_fit_add(fit, "metadata.leveldb.first_operation", put_ns);
    job_fit_add(fit, "metadata.leveldb.cache_hit", 0.5 * get_ns);
    job_fit_add(fit, "metadata.leveldb.cache_miss", get_ns);
    /* The job at depth 1 flushes each write, which syncs three logs. */
    job_fit_add(fit, "metadata.leveldb.sync",
                reading(fit, JOB_LEVELDB, WRITE, 4, 1)->metadata_ns / 3);
}

/* Fits each model of a drive, and keeps the one that fits best. */
static const struct drive_model *fit_drive(struct job_fit *best, struct error *error)
{
    const struct job_fit start = *best;
    const struct drive_model *chosen = NULL;
    for (const struct drive_model *model = drive_models;
         model < drive_models + COUNT_OF(drive_models); model++) {
        struct job_fit candidate = start;
        candidate.choices = model->choice;
        model->add_keys(&candidate);
        add_engine(&candidate);
        if (!job_fit_stage(&candidate, JOB_ENGINE, error))
            return NULL;
        if (!chosen || candidate.misfit < best->misfit) {
            *best = candidate;
            chosen = model;
        }
    }
    return chosen;
}

static bool fit_everything(struct job_fit *fit, struct error *error)
{
    add_direct_measurements(fit);
    const struct drive_model *model = fit_drive(fit, error);
    if (!model)
        return false;
    job_fit_add(fit, model->flush_key, fmax(MICROSECOND, fit->measured->flush_ns[SMALL_FLUSH] / 2));
    job_fit_add(fit, "cpu.submit_flush", fmax(100, job_fit_value(fit, "cpu.submit_write")));
    if (!job_fit_stage(fit, JOB_FLUSH, error))
        return false;
    job_fit_add(fit, "cpu.background_step", 300);
    if (!job_fit_stage(fit, JOB_BACKGROUND, error))
        return false;
    add_leveldb(fit);
    if (!job_fit_stage(fit, JOB_LEVELDB, error))
        return false;
    if (fit->measured->cores > 1) { /* Threads that share one core show nothing of the locks. */
        job_fit_add(fit, "metadata.leveldb.handoff", 10 * MICROSECOND);
        job_fit_add(fit, "metadata.leveldb.mutex",
                    0.2 * job_fit_value(fit, "metadata.leveldb.get"));
    }
    return job_fit_stage(fit, JOB_THREADS, error);
}

json_t *calibration_fit(const struct measurements *measurements, const json_t *identity,
                        int64_t bytes, const struct pool_control *control, struct error *error)
{
    struct job_fit fit = {measurements, bytes, .control = control};
    json_t *profile = fit_everything(&fit, error) ? job_fit_profile(&fit, identity, error) : NULL;
    json_object_set_new(json_object_get(profile, "profile"), "write_cache_filled",
                        json_boolean(measurements->cache_bytes > 0));
    return profile;
}
