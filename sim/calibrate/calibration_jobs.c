#include "calibrate/calibration_jobs.h"

#include "catalog/schema.h"

#include <math.h>

#define NATIVE "\"scheme\": \"native\", \"metadata.backend\": \"memory\""
#define SCHEME(scheme, backend, content)                                                           \
    "\"scheme\": \"" scheme "\", \"metadata.backend\": \"" backend "\", "                          \
    "\"workload.content\": \"" content "\""
#define JOB_OFF ", \"background.mode\": \"off\""
/* The goal is never reached, so the job waits for a pause. */
#define JOB_WAITS ", \"controller.policy\": \"adaptive\", \"controller.target_iops\": 1e9"
#define DEDUP(scheme, backend, content) SCHEME(scheme, backend, content) JOB_OFF
#define VOLUME(scheme, content) SCHEME(scheme, "volume", content)
#define TWO_THREADS ", \"cpu.threads\": 2"
#define COLD                                                                                       \
    ", \"workload.prepopulate\": true, \"workload.span\": \"128MiB\", \"device.file.cold\": true"
#define POPULATED ", \"workload.prepopulate\": true, \"workload.span\": \"64MiB\""
/* The memtables fill so soon that even a short job has to search tables. */
#define SMALL_MEMTABLES ", \"metadata.leveldb.write_buffer\": \"512KiB\""

/* Each cost is measured at two sizes or more, which tells what is paid once a request from what is
 * paid once a block. Writes of identical blocks never reach the device, so they time the engine
 * alone. */
const struct job calibration_jobs[] = {
    {"4 KiB random read, depth 1", JOB_ENGINE, READ, "uniform", 4, 1, 1, .members = NATIVE},
    {"4 KiB random read, depth 8", JOB_ENGINE, READ, "uniform", 4, 8, 1, .members = NATIVE},
    {"4 KiB random read, depth 32", JOB_ENGINE, READ, "uniform", 4, 32, 1, .members = NATIVE},
    {"4 KiB sequential read, depth 1", JOB_ENGINE, READ, "sequential", 4, 1, 1, .members = NATIVE},
    {"24 KiB random read, depth 3", JOB_ENGINE, READ, "uniform", 24, 3, 1, .members = NATIVE},
    {"128 KiB sequential read, depth 1", JOB_ENGINE, READ, "sequential", 128, 1, 1,
     .members = NATIVE},
    {"128 KiB sequential read, depth 8", JOB_ENGINE, READ, "sequential", 128, 8, 1,
     .members = NATIVE},
    {"4 KiB random write, depth 1", JOB_ENGINE, WRITE, "uniform", 4, 1, 1, .members = NATIVE},
    {"4 KiB random write, depth 8", JOB_ENGINE, WRITE, "uniform", 4, 8, 1, .members = NATIVE},
    {"4 KiB random write, depth 32", JOB_ENGINE, WRITE, "uniform", 4, 32, 1, .members = NATIVE},
    {"4 KiB sequential write, depth 1", JOB_ENGINE, WRITE, "sequential", 4, 1, 1,
     .members = NATIVE},
    {"24 KiB random write, depth 3", JOB_ENGINE, WRITE, "uniform", 24, 3, 1, .members = NATIVE},
    {"128 KiB sequential write, depth 1", JOB_ENGINE, WRITE, "sequential", 128, 1, 1,
     .members = NATIVE},
    {"128 KiB sequential write, depth 8", JOB_ENGINE, WRITE, "sequential", 128, 8, 1,
     .members = NATIVE},
    {"4 KiB identical writes", JOB_ENGINE, WRITE, "sequential", 4, 4, 0.5,
     .members = DEDUP("inline", "memory", "identical")},
    {"48 KiB identical writes", JOB_ENGINE, WRITE, "sequential", 48, 4, 0.5,
     .members = DEDUP("inline", "memory", "identical")},
    {"inline writes, memory", JOB_ENGINE, WRITE, "uniform", 4, 12, 1,
     .members = DEDUP("inline", "memory", "personalfiles")},
    {"48 KiB inline writes, memory", JOB_ENGINE, WRITE, "uniform", 48, 6, 1,
     .members = DEDUP("inline", "memory", "personalfiles")},
    {"inline reads, memory", JOB_ENGINE, READ, "uniform", 4, 4, 1,
     .members = DEDUP("inline", "memory", "personalfiles") POPULATED},
    {"48 KiB inline reads, memory", JOB_ENGINE, READ, "uniform", 48, 1, 1,
     .members = DEDUP("inline", "memory", "personalfiles") POPULATED},
    {"offline writes, LevelDB", JOB_LEVELDB, WRITE, "sequential", 4, 4, 2,
     .members = DEDUP("offline", "leveldb", "personalfiles")},
    {"inline writes, LevelDB", JOB_LEVELDB, WRITE, "uniform", 4, 4, 5,
     .members = DEDUP("inline", "leveldb", "personalfiles")},
    {"48 KiB inline writes, LevelDB", JOB_LEVELDB, WRITE, "sequential", 48, 4, 5,
     .members = DEDUP("inline", "leveldb", "personalfiles")},
    {"inline overwrites, LevelDB", JOB_LEVELDB, WRITE, "sequential", 4, 4, 4,
     .members = DEDUP("inline", "leveldb", "personalfiles") POPULATED},
    {"inline writes, small memtables", JOB_LEVELDB, WRITE, "uniform", 4, 4, 3,
     .members = DEDUP("inline", "leveldb", "personalfiles") SMALL_MEMTABLES},
    {"inline reads, small memtables", JOB_LEVELDB, READ, "uniform", 48, 1, 1,
     .members = DEDUP("inline", "leveldb", "personalfiles") POPULATED SMALL_MEMTABLES},
    {"flushed writes, LevelDB", JOB_LEVELDB, WRITE, "uniform", 4, 1, 1,
     .members = DEDUP("inline", "leveldb", "personalfiles"), .flush_every = 1},
    {"inline reads, LevelDB", JOB_LEVELDB, READ, "uniform", 4, 4, 1,
     .members = DEDUP("inline", "leveldb", "personalfiles") POPULATED},
    {"4 KiB writes, each flushed", JOB_FLUSH, WRITE, "uniform", 4, 1, 0.5, .members = NATIVE,
     .flush_every = 1},
    {"4 KiB writes, every 8th flushed", JOB_FLUSH, WRITE, "uniform", 4, 8, 1, .members = NATIVE,
     .flush_every = 8},
    {"24 KiB writes, every 32nd flushed", JOB_FLUSH, WRITE, "uniform", 24, 3, 1, .members = NATIVE,
     .flush_every = 32},
    {"the job catches up", JOB_BACKGROUND, WRITE, "sequential", 48, 4, 1,
     .members = SCHEME("offline", "memory", "personalfiles") JOB_WAITS},
    {"inline writes, LevelDB, two threads", JOB_THREADS, WRITE, "uniform", 4, 12, 4,
     .members = DEDUP("inline", "leveldb", "personalfiles") TWO_THREADS},
    {"48 KiB inline writes, LevelDB, two threads", JOB_THREADS, WRITE, "sequential", 48, 6, 4,
     .members = DEDUP("inline", "leveldb", "personalfiles") TWO_THREADS},
    {"48 KiB inline reads, LevelDB, two threads", JOB_THREADS, READ, "uniform", 48, 12, 1,
     .members = DEDUP("inline", "leveldb", "personalfiles") POPULATED SMALL_MEMTABLES TWO_THREADS},
    {0},
};

const struct job volume_calibration_jobs[] = {
    {"4 KiB reads, depth 1", JOB_SERVER, READ, "uniform", 4, 1, 1,
     .members = VOLUME("inline", "unique") POPULATED},
    {"4 KiB reads, depth 4", JOB_SERVER, READ, "uniform", 4, 4, 1,
     .members = VOLUME("inline", "unique") POPULATED},
    {"4 KiB reads, depth 32", JOB_SERVER, READ, "uniform", 4, 32, 1,
     .members = VOLUME("inline", "unique") POPULATED},
    {"24 KiB reads, depth 3", JOB_SERVER, READ, "uniform", 24, 3, 1,
     .members = VOLUME("inline", "personalfiles") POPULATED},
    {"128 KiB reads, depth 1", JOB_SERVER, READ, "uniform", 128, 1, 1,
     .members = VOLUME("inline", "unique") POPULATED},
    {"128 KiB reads, depth 8", JOB_SERVER, READ, "sequential", 128, 8, 1,
     .members = VOLUME("inline", "unique") POPULATED},
    {"4 KiB writes, depth 1", JOB_SERVER, WRITE, "uniform", 4, 1, 1,
     .members = VOLUME("inline", "unique")},
    {"4 KiB writes, depth 4", JOB_SERVER, WRITE, "sequential", 4, 4, 1,
     .members = VOLUME("inline", "personalfiles")},
    {"4 KiB writes, depth 32", JOB_SERVER, WRITE, "uniform", 4, 32, 1,
     .members = VOLUME("inline", "unique")},
    {"24 KiB writes, depth 3", JOB_SERVER, WRITE, "uniform", 24, 3, 1,
     .members = VOLUME("inline", "personalfiles")},
    {"128 KiB writes, depth 1", JOB_SERVER, WRITE, "sequential", 128, 1, 1,
     .members = VOLUME("inline", "unique"), .most_mib = 512},
    {"128 KiB writes, depth 8", JOB_SERVER, WRITE, "sequential", 128, 8, 1,
     .members = VOLUME("inline", "unique"), .most_mib = 512},
    {"4 KiB identical writes", JOB_SERVER, WRITE, "sequential", 4, 8, 1,
     .members = VOLUME("inline", "identical")},
    {"24 KiB identical writes", JOB_SERVER, WRITE, "uniform", 24, 6, 1,
     .members = VOLUME("inline", "identical")},
    {"4 KiB offline writes", JOB_SERVER, WRITE, "sequential", 4, 8, 1,
     .members = VOLUME("offline", "personalfiles") JOB_OFF},
    {"48 KiB offline writes", JOB_SERVER, WRITE, "sequential", 48, 4, 1,
     .members = VOLUME("offline", "personalfiles") JOB_OFF, .most_mib = 512},
    {"the job catches up", JOB_BACKGROUND, WRITE, "sequential", 48, 4, 1,
     .members = VOLUME("offline", "personalfiles") JOB_WAITS, .most_mib = 512},
    {"4 KiB uncached reads, depth 1", JOB_UNCACHED, READ, "uniform", 4, 1, 1,
     .members = VOLUME("inline", "unique") COLD, .most_mib = 24},
    {"4 KiB uncached reads, depth 16", JOB_UNCACHED, READ, "uniform", 4, 16, 1,
     .members = VOLUME("inline", "unique") COLD, .most_mib = 24},
    {"128 KiB uncached reads, depth 1", JOB_UNCACHED, READ, "uniform", 128, 1, 1,
     .members = VOLUME("inline", "unique") COLD, .most_mib = 64},
    {"24 KiB uncached reads, depth 8", JOB_UNCACHED, READ, "uniform", 24, 8, 1,
     .members = VOLUME("inline", "unique") COLD, .most_mib = 48},
    {"24 KiB uncached reads in order", JOB_UNCACHED, READ, "sequential", 24, 2, 1,
     .members = VOLUME("inline", "unique") COLD, .most_mib = 128},
    {"4 KiB writes, each flushed", JOB_FLUSH, WRITE, "uniform", 4, 1, 1,
     .members = VOLUME("inline", "unique"), .flush_every = 1},
    {"4 KiB writes, every 16th flushed", JOB_FLUSH, WRITE, "uniform", 4, 8, 1,
     .members = VOLUME("inline", "unique"), .flush_every = 16},
    {"24 KiB writes, every 16th flushed", JOB_FLUSH, WRITE, "uniform", 24, 3, 1,
     .members = VOLUME("inline", "personalfiles"), .flush_every = 16},
    {"128 KiB writes, every 4th flushed", JOB_FLUSH, WRITE, "sequential", 128, 1, 1,
     .members = VOLUME("inline", "unique"), .flush_every = 4},
    {"128 KiB writes, every 128th flushed", JOB_FLUSH, WRITE, "sequential", 128, 1, 2,
     .members = VOLUME("inline", "unique"), .flush_every = 128},
    {0},
};

struct config *job_config(const struct job *job, int64_t bytes, struct job_length length,
                          struct error *error)
{
    enum { SAMPLES = 40 };
    const double any_bytes = 1e14, any_seconds = 1e5;
    char text[1024], pause[64] = "";
    double amount = length.requests > 0 ? round(length.requests) * job->kib * KIB
                    : job->most_mib     ? round(job->most_mib * 1024.0 / job->kib) * job->kib * KIB
                                        : round(any_bytes / KIB / job->kib) * job->kib * KIB;
    if (job->kind == JOB_BACKGROUND)
        snprintf(pause, sizeof pause, ", {\"duration\": \"%.0fus\"}", length.seconds * 1e6 / 2);
    /* The span leaves the device room for the block that an overwrite needs beside the old one. */
    snprintf(text, sizeof text,
             "{\"device\": {\"capacity\": %lld}, \"replay\": {\"queue_depth\": %d}, \"workload\": {"
             "\"access\": \"%s\", \"span\": %lld, \"request_size\": \"%dKiB\", \"phases\": "
             "[{\"%s\": %.0f, \"duration\": \"%.0fus\"}%s]}, %s}",
             (long long)bytes, job->depth, job->access, (long long)(bytes - MIB), job->kib,
             direction_name(job->direction), amount,
             (length.requests > 0 ? any_seconds : length.seconds) * 1e6, pause, job->members);
    struct config *config = config_create(full_schema, NULL, error);
    if (config && config_load_text(config, text, job->name, error) &&
        config_set_nearest(config, "results.sample_period", length.seconds * 1e9 / SAMPLES,
                           error) &&
        /* A new server spends its first moments on touching memory. */
        (job->kind != JOB_SERVER || length.requests > 0 ||
         config_set_nearest(config, "replay.warmup",
                            fmin(40 * MILLISECOND, length.seconds * 1e9 / 4), error)) &&
        (!job->flush_every ||
         config_set_number(config, "workload.phases.0.flush_every", job->flush_every, error)))
        return config;
    config_destroy(config);
    return NULL;
}
