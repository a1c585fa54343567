/* Calibration jobs are the short live runs with which `calibrate` measures a machine. */
#pragma once

#include "config/config.h"
#include "kernel/request.h"

/* The device and the engine are fitted together. LevelDB is fitted after them. */
enum job_kind { JOB_DEVICE, JOB_ENGINE, JOB_LEVELDB };

struct job {
    const char *name;
    enum job_kind kind;
    enum direction direction;
    const char *access;
    int kib, depth;
    double length;       /* The job runs this many times as long as the shortest one. */
    const char *members; /* These are further keys of the job's config, as JSON. */
    bool flushes;        /* A flush follows each write. */
};

/* The list ends with a NULL name. */
extern const struct job calibration_jobs[];

/* Returns the job's config for a device of `bytes`. The job ends after `seconds` or after
 * `requests`, whichever comes first. */
struct config *job_config(const struct job *job, int64_t bytes, double seconds, double requests,
                          struct error *error);
