/* The short live runs from which `calibrate` learns a machine. */
#pragma once

#include "config/config.h"
#include "kernel/request.h"

/* Each kind is fitted in turn, and builds on those before. */
enum job_kind { JOB_DEVICE, JOB_ENGINE, JOB_LEVELDB };

struct job {
    const char *name;
    enum job_kind kind;
    enum direction direction;
    const char *access;
    int kib, depth;
    double length;       /* as a multiple of the shortest job's time */
    const char *members; /* further keys of its config, as JSON */
};

/* Ends with a null name. */
extern const struct job calibration_jobs[];

/* The job on a device of `bytes`. It runs for `seconds`, or makes `requests`, whichever is first.
 */
struct config *job_config(const struct job *job, int64_t bytes, double seconds, double requests,
                          struct error *error);
