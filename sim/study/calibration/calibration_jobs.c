#include "study/calibration/calibration_jobs.h"

#include "study/schema.h"

#include <math.h>

#define NATIVE "\"scheme\": \"native\", \"metadata.backend\": \"memory\""
#define DEDUP(scheme, backend, content)                                                            \
    "\"scheme\": \"" scheme "\", \"metadata.backend\": \"" backend "\", "                          \
    "\"workload.content\": \"" content "\", \"background.mode\": \"off\""
#define POPULATED ", \"workload.prepopulate\": true, \"workload.span\": \"192MiB\""

const struct job calibration_jobs[] = {
    {"4 KiB random read, depth 1", JOB_DEVICE, READ, "uniform", 4, 1, 1, NATIVE},
    {"4 KiB random read, depth 8", JOB_DEVICE, READ, "uniform", 4, 8, 1, NATIVE},
    {"4 KiB random read, depth 32", JOB_DEVICE, READ, "uniform", 4, 32, 1, NATIVE},
    {"4 KiB sequential read, depth 1", JOB_DEVICE, READ, "sequential", 4, 1, 1, NATIVE},
    {"128 KiB sequential read, depth 1", JOB_DEVICE, READ, "sequential", 128, 1, 1, NATIVE},
    {"128 KiB sequential read, depth 8", JOB_DEVICE, READ, "sequential", 128, 8, 1, NATIVE},
    {"4 KiB random write, depth 1", JOB_DEVICE, WRITE, "uniform", 4, 1, 1, NATIVE},
    {"4 KiB random write, depth 8", JOB_DEVICE, WRITE, "uniform", 4, 8, 1, NATIVE},
    {"4 KiB random write, depth 32", JOB_DEVICE, WRITE, "uniform", 4, 32, 1, NATIVE},
    {"4 KiB sequential write, depth 1", JOB_DEVICE, WRITE, "sequential", 4, 1, 1, NATIVE},
    {"128 KiB sequential write, depth 1", JOB_DEVICE, WRITE, "sequential", 128, 1, 1, NATIVE},
    {"128 KiB sequential write, depth 8", JOB_DEVICE, WRITE, "sequential", 128, 8, 1, NATIVE},
    {"inline writes, memory", JOB_ENGINE, WRITE, "uniform", 4, 4, 1,
     DEDUP("inline", "memory", "personalfiles")},
    {"inline reads, memory", JOB_ENGINE, READ, "uniform", 4, 4, 1,
     DEDUP("inline", "memory", "personalfiles") POPULATED},
    {"offline writes, LevelDB", JOB_LEVELDB, WRITE, "sequential", 4, 4, 2,
     DEDUP("offline", "leveldb", "personalfiles")},
    {"inline writes, LevelDB", JOB_LEVELDB, WRITE, "uniform", 4, 4, 5,
     DEDUP("inline", "leveldb", "personalfiles")},
    {"inline overwrites, LevelDB", JOB_LEVELDB, WRITE, "sequential", 4, 4, 4,
     DEDUP("inline", "leveldb", "personalfiles") POPULATED},
    {"inline reads, LevelDB", JOB_LEVELDB, READ, "uniform", 4, 4, 1,
     DEDUP("inline", "leveldb", "personalfiles") POPULATED},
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
    struct config *config = config_create(full_schema, error);
    if (config && config_load_text(config, text, job->name, error))
        return config;
    config_destroy(config);
    return NULL;
}
