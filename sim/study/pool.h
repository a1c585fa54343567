/* Runs independent pieces of work on several threads. */
#pragma once

#include "driver/run.h"

struct pool_control {
    size_t jobs;
    struct run_control run; /* its progress is reported for the whole, on the calling thread */
};

/* Does piece `at`, on any thread. False ends the whole, with this error. */
typedef bool pool_work(void *context, size_t at, const struct run_control *control,
                       struct error *error);

/* Pieces start in order. Fails with "interrupted" if the control's stop flag was set. */
bool pool_run(size_t count, pool_work *work, void *context, const struct pool_control *control,
              struct error *error);

/* The cores that this process may use. */
size_t pool_cores(void);
