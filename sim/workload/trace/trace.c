#include "workload/trace/trace.h"

#include "base/memory.h"
#include "base/wall_clock.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { BUFFERS = 8 };

struct trace {
    struct source source;
    struct trace_reader *reader;
    const atomic_bool *stop;
    bool thread_running;
    pthread_t thread;

    /* The thread fills buffers in turn. The consumer holds number `taken - 1`. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint64_t filled, taken;
    bool ended;
    atomic_bool cancel;
    struct error error;
    double progress[BUFFERS];
    struct batch_buffer buffers[BUFFERS];
};

static void *read_ahead(void *argument)
{
    struct trace *trace = argument;
    for (bool more = true; more;) {
        size_t at = trace->filled % BUFFERS;
        more = trace_reader_fill(trace->reader, &trace->buffers[at], &trace->error) &&
               trace->buffers[at].count > 0;
        trace->progress[at] = trace_reader_progress(trace->reader);

        pthread_mutex_lock(&trace->lock);
        trace->filled += more;
        trace->ended = !more;
        pthread_cond_broadcast(&trace->changed);
        while (more && trace->filled - trace->taken >= BUFFERS - 1 && !atomic_load(&trace->cancel))
            pthread_cond_wait(&trace->changed, &trace->lock);
        pthread_mutex_unlock(&trace->lock);
        more = more && !atomic_load(&trace->cancel);
    }
    return NULL;
}

static void join(struct trace *trace)
{
    if (!trace->thread_running)
        return;
    pthread_mutex_lock(&trace->lock);
    atomic_store(&trace->cancel, true);
    pthread_cond_broadcast(&trace->changed);
    pthread_mutex_unlock(&trace->lock);
    pthread_join(trace->thread, NULL);
    trace->thread_running = false;
}

bool trace_next_phase(struct source *source, struct phase *phase)
{
    *phase = (struct phase){.pacing = PACING_OPEN,
                            .duration_ns = NEVER,
                            .recorded = true,
                            .rate_iops = NAN,
                            .target_iops = NAN};
    return source->phases_begun++ == 0;
}

static bool wait_for_batch(struct trace *trace)
{
    while (trace->filled == trace->taken && !trace->ended) {
        if (trace->stop && atomic_load(trace->stop))
            return false;
        wait_briefly(&trace->changed, &trace->lock);
    }
    return true;
}

static bool read_batch(struct source *source, size_t lane, struct batch *batch, struct error *error)
{
    (void)lane;
    struct trace *trace = (struct trace *)source;
    *batch = (struct batch){0};
    pthread_mutex_lock(&trace->lock);
    bool ok = wait_for_batch(trace) || fail_run(error, "interrupted");
    if (trace->filled > trace->taken) {
        const struct batch_buffer *buffer = &trace->buffers[trace->taken++ % BUFFERS];
        *batch = batch_in(buffer);
        /* Waking the thread for every batch would cost a system call each time. */
        if (trace->filled - trace->taken <= BUFFERS / 2)
            pthread_cond_broadcast(&trace->changed);
    } else if (ok && trace->error.kind) {
        *error = trace->error;
        ok = false;
    }
    pthread_mutex_unlock(&trace->lock);
    return ok;
}

static double progress(const struct source *source)
{
    const struct trace *trace = (const struct trace *)source;
    return trace->taken ? trace->progress[(trace->taken - 1) % BUFFERS] : 0;
}

static json_t *describe(struct source *source, json_t *warnings)
{
    struct trace *trace = (struct trace *)source;
    join(trace);
    return trace_reader_describe(trace->reader, warnings);
}

static void destroy(struct source *source)
{
    struct trace *trace = (struct trace *)source;
    join(trace);
    trace_reader_destroy(trace->reader);
    pthread_cond_destroy(&trace->changed);
    pthread_mutex_destroy(&trace->lock);
    free(trace);
}

static const struct source_ops trace_ops = {trace_next_phase, read_batch, progress, describe,
                                            destroy};

struct source *trace_open(struct trace_files files, const struct config *config,
                          const atomic_bool *stop, struct error *error)
{
    struct trace *trace = memory_alloc(1, sizeof *trace, error);
    if (!trace)
        return NULL;
    trace->source = (struct source){&trace_ops, .lanes = 1, .open_loop = true};
    trace->stop = stop;
    pthread_mutex_init(&trace->lock, NULL);
    pthread_cond_init(&trace->changed, NULL);
    trace->reader = trace_reader_create(files, config, &trace->cancel, error);
    if (trace->reader) {
        int code = pthread_create(&trace->thread, NULL, read_ahead, trace);
        trace->thread_running = code == 0;
        if (trace->thread_running)
            return &trace->source;
        error_set(error, ERROR_RUN, "cannot start the trace's thread: %s", strerror(code));
    }
    destroy(&trace->source);
    return NULL;
}

bool trace_has_content(const struct source *source)
{
    return records_origin(trace_reader_records(((const struct trace *)source)->reader))
        ->has_content;
}

json_t *trace_volumes(const struct source *source)
{
    return records_volumes(trace_reader_records(((const struct trace *)source)->reader));
}

const char *trace_volume_name(const struct source *source, size_t number)
{
    return records_volume_name(trace_reader_records(((const struct trace *)source)->reader),
                               number);
}

uint64_t trace_volume_number(const struct source *source, size_t number)
{
    return records_volume_number(trace_reader_records(((const struct trace *)source)->reader),
                                 number);
}

const json_t *trace_reports(const struct source *source)
{
    return records_reports(trace_reader_records(((const struct trace *)source)->reader));
}
