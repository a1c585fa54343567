/* A pool runs independent tasks on several threads. */
#pragma once

#include "run/run.h"

struct pool_control {
    size_t jobs;
    struct run_control run; /* Progress covers all tasks, and is reported on the calling thread. */
};

/* Runs task number `at`, on any thread. If it returns false, no more tasks start and the pool fails
 * with its error. */
typedef bool pool_work(void *context, size_t at, const struct run_control *control,
                       struct error *error);

/* Runs `count` tasks, which start in order. Fails with "interrupted" if the stop flag was set. */
bool pool_run(size_t count, pool_work *work, void *context, const struct pool_control *control,
              struct error *error);

/* Returns how many cores this process may use. */
size_t pool_cores(void);
