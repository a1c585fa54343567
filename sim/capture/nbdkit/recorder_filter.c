/* The nbdkit filter that writes each request to a trace, and passes it on to whatever plug-in lies
 * below. nbdkit has no object to hold a filter's state, so this file has globals. */
#include "capture/nbdkit/handovers.h"
#include "capture/nbdkit/next_layer.h"
#include "capture/scan/scan.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* A killed recorder loses at most this much of its trace. */
enum { SAVE_EVERY_US = 100000 };

static struct recorder_handover *handover;
static struct image disk;
static struct sink *sink;
static struct recorder *recorder;
static pthread_mutex_t saving = PTHREAD_MUTEX_INITIALIZER;

/* A raw image is read from its file, where written zeros can be told from holes and from space that
 * is only reserved. */
static bool warm_up(struct error *error)
{
    struct image file = {IMAGE_FD, .size = disk.size};
    struct scan_request request = {.warm_up = handover->is_raw_file ? &file : &disk,
                                   .threads = (size_t)sysconf(_SC_NPROCESSORS_ONLN),
                                   .stop = &handover->is_cancelled};
    request.sampled_bytes = image_data_bytes(request.warm_up);
    struct scan_counts counts;
    const struct finding *unreadable = &counts.findings.of[FOUND_UNREADABLE];
    if (scan_paths(&request, sink, &counts, error) && unreadable->example_count > 0)
        error_set(error, ERROR_RUN, "--warm-up: %s", unreadable->examples[0]);
    handover->warm_up_bytes = counts.blocks * MEASURED_BLOCK;
    findings_release(&counts.findings);
    return !error->kind;
}

static void save(void)
{
    pthread_mutex_lock(&saving);
    if (recorder)
        handover->counts = recorder_save(recorder);
    pthread_mutex_unlock(&saving);
}

static void *save_often(void *unused)
{
    (void)unused;
    for (;; save())
        usleep(SAVE_EVERY_US);
    return NULL;
}

static bool start_saving(struct error *error)
{
    pthread_t thread;
    save(); /* If the trace cannot be written, hiods-sim learns that before any client starts. */
    int code = pthread_create(&thread, NULL, save_often, NULL);
    return code == 0 || fail_run(error, "cannot start a thread: %s", strerror(code));
}

static bool announce_readiness(struct error *error)
{
    FILE *file = fopen(handover->ready_path, "we");
    bool is_written = file && fputc('\n', file) != EOF;
    return (file && fclose(file) == 0 && is_written) ||
           fail_run(error, "%s: %s", handover->ready_path, strerror(errno));
}

static bool begin(nbdkit_backend *backend, struct error *error)
{
    signal(SIGXFSZ, SIG_IGN);
    if (!(handover = handover_open(FILTER_HANDOVER_FD, sizeof *handover, error)))
        return false;
    FILE *trace = fdopen(TRACE_FD, "w");
    if (!trace)
        return fail_memory(error);
    if (!next_layer_open(&disk, backend, error) ||
        !(sink = sink_create(trace, RECORDED_FORMAT, &handover->salt, error)))
        return false;
    sink_choose_volume(sink, handover->volume, handover->volume_name);
    return (!handover->warms_up || warm_up(error)) &&
           (recorder = recorder_create(&disk, handover->unmaps_zeros, sink, error)) &&
           start_saving(error) && announce_readiness(error);
}

/* A filter may not use its plug-in before this. */
static int after_fork(nbdkit_backend *backend)
{
    struct error error = {0};
    if (begin(backend, &error))
        return 0;
    if (!handover || !atomic_load(&handover->is_cancelled))
        nbdkit_error("%s", error.message);
    return -1;
}

static void cleanup(nbdkit_backend *backend)
{
    (void)backend;
    save();
    image_close(&disk);
}

/* The recorder has one connection to the plug-in, which keeps its size even if a volume grows. */
static int64_t get_size(nbdkit_next *next, void *client)
{
    (void)client;
    return min_i64(next->get_size(next), (int64_t)disk.size);
}

static int can_trim(nbdkit_next *next, void *client)
{
    (void)next, (void)client;
    return 1;
}

/* The recorder writes zeros where it cannot make a hole, which is not fast. */
static int can_fast_zero(nbdkit_next *next, void *client)
{
    (void)next, (void)client;
    return 0;
}

static int can_fua(nbdkit_next *next, void *client)
{
    (void)next, (void)client;
    return NBDKIT_FUA_NATIVE;
}

/* The plug-in has logged any failure. */
static int reply(bool ok, int *cause)
{
    if (!ok)
        *cause = errno;
    return ok ? 0 : -1;
}

static int serve_read(nbdkit_next *next, void *client, void *data, uint32_t bytes, uint64_t offset,
                      uint32_t flags, int *cause)
{
    (void)next, (void)client, (void)flags;
    return reply(recorder_read(recorder, data, (struct extent){offset, bytes}), cause);
}

static int serve_write(nbdkit_next *next, void *client, const void *data, uint32_t bytes,
                       uint64_t offset, uint32_t flags, int *cause)
{
    (void)next, (void)client;
    return reply(
        recorder_write(recorder, data, (struct extent){offset, bytes}, flags & NBDKIT_FLAG_FUA),
        cause);
}

static int serve_flush(nbdkit_next *next, void *client, uint32_t flags, int *cause)
{
    (void)next, (void)client, (void)flags;
    return reply(recorder_flush(recorder), cause);
}

static int serve_trim(nbdkit_next *next, void *client, uint32_t bytes, uint64_t offset,
                      uint32_t flags, int *cause)
{
    (void)next, (void)client;
    return reply(recorder_erase(recorder, ERASE_TRIM, (struct extent){offset, bytes},
                                flags & NBDKIT_FLAG_FUA),
                 cause);
}

static int serve_zero(nbdkit_next *next, void *client, uint32_t bytes, uint64_t offset,
                      uint32_t flags, int *cause)
{
    (void)next, (void)client;
    enum erasure erasure = flags & NBDKIT_FLAG_MAY_TRIM ? ERASE_ZERO_OR_TRIM : ERASE_ZERO;
    return reply(
        recorder_erase(recorder, erasure, (struct extent){offset, bytes}, flags & NBDKIT_FLAG_FUA),
        cause);
}

static struct nbdkit_filter filter = {
    .name = "hiods-recorder",
    .description = "Records a block trace for hiods-sim",
    .after_fork = after_fork,
    .cleanup = cleanup,
    .get_size = get_size,
    .can_trim = can_trim,
    .can_fast_zero = can_fast_zero,
    .can_fua = can_fua,
    .pread = serve_read,
    .pwrite = serve_write,
    .flush = serve_flush,
    .trim = serve_trim,
    .zero = serve_zero,
};

NBDKIT_REGISTER_FILTER(filter)
