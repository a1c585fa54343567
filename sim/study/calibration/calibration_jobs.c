#include "study/calibration/calibration_jobs.h"

#include "catalog/schema.h"

#include <math.h>

#define NATIVE "\"scheme\": \"native\", \"metadata.backend\": \"memory\""
#define DEDUP(scheme, backend, content)                                                            \
    "\"scheme\": \"" scheme "\", \"metadata.backend\": \"" backend "\", "                          \
    "\"workload.content\": \"" content "\", \"background.mode\": \"off\""
#define POPULATED ", \"workload.prepopulate\": true, \"workload.span\": \"64MiB\""
/* These fill so soon that even a short job has to search tables. */
#define SMALL_MEMTABLES ", \"metadata.leveldb.write_buffer\": \"512KiB\""

/* Each cost is measured at two sizes or more, which tells what is paid once a request from what is
 * paid once a block. Writes of identical blocks never reach the device, so they time the engine
 * alone. */
const struct job calibration_jobs[] = {
    {"4 KiB random read, depth 1", JOB_DEVICE, READ, "uniform", 4, 1, 1, .members = NATIVE},
    {"4 KiB random read, depth 8", JOB_DEVICE, READ, "uniform", 4, 8, 1, .members = NATIVE},
    {"4 KiB random read, depth 32", JOB_DEVICE, READ, "uniform", 4, 32, 1, .members = NATIVE},
    {"4 KiB sequential read, depth 1", JOB_DEVICE, READ, "sequential", 4, 1, 1, .members = NATIVE},
    {"24 KiB random read, depth 3", JOB_DEVICE, READ, "uniform", 24, 3, 1, .members = NATIVE},
    {"128 KiB sequential read, depth 1", JOB_DEVICE, READ, "sequential", 128, 1, 1,
     .members = NATIVE},
    {"128 KiB sequential read, depth 8", JOB_DEVICE, READ, "sequential", 128, 8, 1,
     .members = NATIVE},
    {"4 KiB random write, depth 1", JOB_DEVICE, WRITE, "uniform", 4, 1, 1, .members = NATIVE},
    {"4 KiB random write, depth 8", JOB_DEVICE, WRITE, "uniform", 4, 8, 1, .members = NATIVE},
    {"4 KiB random write, depth 32", JOB_DEVICE, WRITE, "uniform", 4, 32, 1, .members = NATIVE},
    {"4 KiB sequential write, depth 1", JOB_DEVICE, WRITE, "sequential", 4, 1, 1,
     .members = NATIVE},
    {"24 KiB random write, depth 3", JOB_DEVICE, WRITE, "uniform", 24, 3, 1, .members = NATIVE},
    {"128 KiB sequential write, depth 1", JOB_DEVICE, WRITE, "sequential", 128, 1, 1,
     .members = NATIVE},
    {"128 KiB sequential write, depth 8", JOB_DEVICE, WRITE, "sequential", 128, 8, 1,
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
     .members = DEDUP("inline", "leveldb", "personalfiles"), .flushes = true},
    {"inline reads, LevelDB", JOB_LEVELDB, READ, "uniform", 4, 4, 1,
     .members = DEDUP("inline", "leveldb", "personalfiles") POPULATED},
    {0},
};

struct config *job_config(const struct job *job, int64_t bytes, double seconds, double requests,
                          struct error *error)
{
    char text[1024];
    /* The span leaves the device room for the block that an overwrite needs beside the old one. */
    snprintf(text, sizeof text,
             "{\"device\": {\"capacity\": %lld}, \"replay\": {\"queue_depth\": %d}, \"workload\": {"
             "\"access\": \"%s\", \"span\": %lld, \"request_size\": \"%dKiB\", \"phases\": "
             "[{\"%s\": %.0f, \"duration\": \"%.0fus\"}]}, %s}",
             (long long)bytes, job->depth, job->access, (long long)(bytes - MIB), job->kib,
             direction_name(job->direction), fmax(1, round(requests)) * job->kib * KIB,
             seconds * 1e6, job->members);
    struct config *config = config_create(full_schema, NULL, error);
    if (config && config_load_text(config, text, job->name, error) &&
        (!job->flushes || config_set(config, "workload.phases.0.flush_every", "1", error)))
        return config;
    config_destroy(config);
    return NULL;
}
