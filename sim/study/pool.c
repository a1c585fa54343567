#include "study/pool.h"

#include "base/memory.h"
#include "base/wall_clock.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

struct pool {
    size_t count;
    pool_work *work;
    void *context;
    const struct pool_control *control;
    atomic_size_t next, finished;
    atomic_bool failed;

    pthread_mutex_t lock;
    pthread_cond_t worker_ended;
    size_t working;
};

struct worker {
    struct pool *pool;
    pthread_t thread;
    _Atomic double share; /* of its present piece */
    struct error error;
};

static bool is_stopped(const struct pool *pool)
{
    return pool->control->run.stop && atomic_load(pool->control->run.stop);
}

static void note_share(void *context, double share)
{
    struct worker *worker = context;
    atomic_store_explicit(&worker->share, isnan(share) ? 0 : share, memory_order_relaxed);
}

static void *work_through(void *argument)
{
    struct worker *worker = argument;
    struct pool *pool = worker->pool;
    struct run_control control = pool->control->run;
    control.progress = note_share;
    control.context = worker;
    control.has_spare_core = 2 * pool->count <= pool->control->jobs;
    for (size_t at; !is_stopped(pool) && !atomic_load(&pool->failed) &&
                    (at = atomic_fetch_add(&pool->next, 1)) < pool->count;) {
        if (!pool->work(pool->context, at, &control, &worker->error))
            atomic_store(&pool->failed, true);
        note_share(worker, 0);
        atomic_fetch_add(&pool->finished, 1);
    }
    pthread_mutex_lock(&pool->lock);
    pool->working--;
    pthread_cond_signal(&pool->worker_ended);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void report_progress(struct pool *pool, struct worker *workers, size_t count)
{
    const struct run_control *whole = &pool->control->run;
    double done = (double)atomic_load(&pool->finished);
    for (size_t at = 0; at < count; at++)
        done += atomic_load(&workers[at].share);
    if (whole->progress)
        whole->progress(whole->context, done / (double)pool->count);
}

bool pool_run(size_t count, pool_work *work, void *context, const struct pool_control *control,
              struct error *error)
{
    struct pool pool = {count,
                        work,
                        context,
                        control,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .worker_ended = PTHREAD_COND_INITIALIZER};
    size_t jobs = min_u64(control->jobs, count), started = 0;
    struct worker *workers = memory_alloc(jobs, sizeof *workers, error);
    if (!workers)
        return false;

    pthread_mutex_lock(&pool.lock);
    for (; started < jobs; started++, pool.working++) {
        workers[started].pool = &pool;
        int code = pthread_create(&workers[started].thread, NULL, work_through, &workers[started]);
        if (code != 0 && started == 0)
            error_set(error, ERROR_RUN, "cannot start a thread: %s", strerror(code));
        if (code != 0)
            break; /* The threads that did start do all the work. */
    }
    while (pool.working > 0) {
        wait_briefly(&pool.worker_ended, &pool.lock);
        report_progress(&pool, workers, started);
    }
    pthread_mutex_unlock(&pool.lock);

    if (is_stopped(&pool))
        error_set(error, ERROR_RUN, "interrupted");
    for (size_t at = 0; at < started; at++) {
        pthread_join(workers[at].thread, NULL);
        if (workers[at].error.kind)
            error_set(error, workers[at].error.kind, "%s", workers[at].error.message);
    }
    free(workers);
    return !error->kind;
}

size_t pool_cores(void)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}
