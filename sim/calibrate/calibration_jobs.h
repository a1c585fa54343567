/* Calibration jobs are the short live runs with which `calibrate` measures a machine. */
#pragma once

#include "config/config.h"
#include "kernel/request.h"

/* The jobs of one kind are fitted together. */
enum job_kind {
    JOB_ENGINE, /* Jobs that time the device and the engine above it. */
    JOB_SERVER, /* Jobs that time a volume whose data is cached. */
    JOB_UNCACHED,
    JOB_FLUSH,
    JOB_BACKGROUND, /* A pause follows the writes, in which the background job catches up. */
    JOB_LEVELDB,
    JOB_THREADS,
    JOB_KINDS
};

struct job {
    const char *name;
    enum job_kind kind;
    enum direction direction;
    const char *access;
    int kib, depth;
    double length;       /* The job runs this many times as long as the shortest one. */
    const char *members; /* Further keys of the job's config, as JSON. */
    int flush_every;     /* Unless this is 0, a flush follows so many writes. */
    int most_mib;        /* Unless this is 0, the job ends once it has moved so much. */
};

/* Each list ends with a NULL name. */
extern const struct job calibration_jobs[], volume_calibration_jobs[];

/* A job that is measured runs for `seconds`. One that is simulated makes the `requests`, unless
 * those are 0. */
struct job_length {
    double seconds, requests;
};

/* Returns the job's config for a device of `bytes`. */
struct config *job_config(const struct job *job, int64_t bytes, struct job_length length,
                          struct error *error);
