/* Remembers what each point of a search cost, so that no point is run twice even when several
 * threads come to it at once. */
#pragma once

#include "base/error.h"

#include <jansson.h>
#include <pthread.h>

struct trial_log {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    json_t *costs; /* A point that is being run has null here. */
};

bool trial_log_init(struct trial_log *log, struct error *error);
void trial_log_release(struct trial_log *log);

/* Returns the number of the trial, from 0, if the point is new. The caller must then run it and
 * report. Otherwise this waits until the point's cost is known, gives it, and returns -1. */
long trial_log_claim(struct trial_log *log, const char *point, double *cost);
/* The cost must be finite. */
void trial_log_report(struct trial_log *log, const char *point, double cost);
