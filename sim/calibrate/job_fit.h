/* Fits a profile's keys to measured jobs, in stages. Each stage varies the keys that were added
 * since the one before, until the simulator reproduces the jobs of one kind. */
#pragma once

#include "calibrate/measure.h"
#include "study/pool.h"

#include <math.h>

enum { MOST_FITTED_KEYS = 56 };

/* The caller fills in the first four members, and zeroes the rest. */
struct job_fit {
    const struct measurements *measured;
    int64_t bytes;
    const struct pool_control *control;
    const char *choices; /* A JSON object with the profile's keys that are not numbers. */

    const char *keys[MOST_FITTED_KEYS];
    double values[MOST_FITTED_KEYS];
    size_t count, first_free;

    size_t jobs[MOST_JOBS], job_count; /* The jobs of the latest stage. */
    struct reading simulated[MOST_JOBS];
    double misfit; /* The sum of the absolute residuals of the latest stage. */
};

/* The value is the key's prior, unless job_fit_hold follows. */
void job_fit_add(struct job_fit *fit, const char *key, double value);
/* Keeps the keys so far at their values. */
void job_fit_hold(struct job_fit *fit);
double job_fit_value(const struct job_fit *fit, const char *key);
const struct reading *job_fit_reading(const struct job_fit *fit, const char *job);

bool job_fit_stage(struct job_fit *fit, enum job_kind kind, struct error *error);

/* Returns the profile, whose notes hold each job's measured and fitted throughput. */
json_t *job_fit_profile(const struct job_fit *fit, const json_t *identity, struct error *error);
