/* The stages that fit the volume's model: its server, its syncs, its job, and the disk beneath. */
#include "calibrate/calibrate.h"

#include "calibrate/job_fit.h"

#define CHOICES                                                                                    \
    "{\"cpu\": {\"hash\": \"xxhash\", \"thread_pool\": true}, \"device\": {\"model\": \"file\"}, " \
    "\"metadata\": {\"backend\": \"volume\"}}"

static double cycle_ns(const struct job_fit *fit, const char *job)
{
    return 1e9 / job_fit_reading(fit, job)->iops;
}

static void add_direct_measurements(struct job_fit *fit)
{
    const struct measurements *measured = fit->measured;
    job_fit_add(fit, "cpu.threads", fmax(1, measured->cores - 1));
    job_fit_add(fit, "cpu.hash_rate.xxhash", measured->hash_rate[HASH_XXHASH]);
    job_fit_add(fit, "device.file.cache", measured->page_cache_bytes);
    /* Linux starts write-back at a tenth of the memory that is available. */
    job_fit_add(fit, "device.file.dirty_limit", measured->page_cache_bytes / 10);
    job_fit_add(fit, "device.file.read_ahead", measured->read_ahead_bytes);
    job_fit_hold(fit);
}

static void add_server(struct job_fit *fit)
{
    double request_ns = cycle_ns(fit, "4 KiB reads, depth 32"),
           block_ns = cycle_ns(fit, "128 KiB reads, depth 8") / 32;
    job_fit_add(fit, "cpu.request", 0.6 * request_ns);
    job_fit_add(fit, "cpu.dedup_handover", 0.4 * cycle_ns(fit, "4 KiB reads, depth 1"));
    job_fit_add(fit, "cpu.dedup_handover_block", 0.3 * block_ns);
    job_fit_add(fit, "cpu.block", 0.3 * block_ns);
    job_fit_add(fit, "cpu.dedup_read", 0.3 * block_ns);
    job_fit_add(fit, "cpu.dedup_write", 0.3 * block_ns);
    job_fit_add(fit, "cpu.submit_read", 0.1 * request_ns);
    job_fit_add(fit, "cpu.submit_write", 0.1 * request_ns);
    job_fit_add(fit, "cpu.submit_read_block", 0.3 * block_ns);
    job_fit_add(fit, "cpu.submit_write_block", block_ns);
    job_fit_add(fit, "metadata.volume.get", 50);
    job_fit_add(fit, "metadata.volume.put", 150);
    job_fit_add(fit, "cpu.interruption", 20 * MICROSECOND);
    job_fit_add(fit, "cpu.interruption_interval", 500 * MICROSECOND);
}

/* A page of metadata is read, verified and written as a block of data is. */
static void add_pages(struct job_fit *fit)
{
    double hash_ns = 4096e9 / job_fit_value(fit, "cpu.hash_rate.xxhash");
    job_fit_add(fit, "metadata.volume.page_read",
                job_fit_value(fit, "cpu.submit_read") +
                    job_fit_value(fit, "cpu.submit_read_block") + hash_ns);
    job_fit_add(fit, "metadata.volume.page_write",
                job_fit_value(fit, "cpu.submit_write") +
                    job_fit_value(fit, "cpu.submit_write_block"));
    job_fit_hold(fit);
}

static void add_disk_reads(struct job_fit *fit)
{
    job_fit_add(fit, "device.file.read_latency",
                0.5 * cycle_ns(fit, "4 KiB uncached reads, depth 1"));
    job_fit_add(fit, "device.file.read_setup",
                0.3 * cycle_ns(fit, "4 KiB uncached reads, depth 16"));
    job_fit_add(fit, "device.file.read_work",
                0.4 * cycle_ns(fit, "4 KiB uncached reads, depth 16"));
    job_fit_add(fit, "device.file.read_block_work", 500);
    job_fit_add(fit, "device.file.read_bandwidth",
                128e9 * KIB / cycle_ns(fit, "128 KiB uncached reads, depth 1"));
    job_fit_add(fit, "device.file.latency_spread", 0.3);
}

/* A flush syncs the data and then the log. */
static void add_syncs(struct job_fit *fit)
{
    job_fit_add(fit, "device.file.sync_latency", cycle_ns(fit, "4 KiB writes, each flushed") / 2);
    job_fit_add(fit, "device.file.write_bandwidth",
                256e9 * KIB / cycle_ns(fit, "128 KiB writes, every 128th flushed"));
    job_fit_add(fit, "device.file.sync_work", cycle_ns(fit, "4 KiB writes, each flushed") / 8);
    job_fit_add(fit, "device.file.sync_block_work", 1000);
}

json_t *calibration_fit_volume(const struct measurements *measurements, const json_t *identity,
                               int64_t bytes, const struct pool_control *control,
                               struct error *error)
{
    struct job_fit fit = {measurements, bytes, control, .choices = CHOICES};
    add_direct_measurements(&fit);
    add_server(&fit);
    if (!job_fit_stage(&fit, JOB_SERVER, error))
        return NULL;
    add_pages(&fit);
    job_fit_add(&fit, "cpu.background_step", 300);
    if (!job_fit_stage(&fit, JOB_BACKGROUND, error))
        return NULL;
    add_disk_reads(&fit);
    if (!job_fit_stage(&fit, JOB_UNCACHED, error))
        return NULL;
    add_syncs(&fit);
    return job_fit_stage(&fit, JOB_FLUSH, error) ? job_fit_profile(&fit, identity, error) : NULL;
}
