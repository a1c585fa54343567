/* The plug-in for nbdkit, which serves an image or a volume, through the recorder if there is a
 * trace. nbdkit's interface has one plug-in to a process, with no object to hold its state, so this
 * file alone has globals. */
#define NBDKIT_API_VERSION 2
#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL

#include "capture/handover.h"
#include "capture/scan/scan.h"
#include "volume/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <nbdkit-plugin.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A killed recorder loses at most this much of its trace. */
enum { SAVE_EVERY_US = 100000 };

static struct handover *handover;
static struct sink *sink;
static struct recorder *recorder;
static struct image image;
static struct volume_folder folder;
static pthread_mutex_t saving = PTHREAD_MUTEX_INITIALIZER;

static bool take_in_image(struct error *error)
{
    struct scan_request request = {.warm_up = &image,
                                   .threads = (size_t)sysconf(_SC_NPROCESSORS_ONLN)};
    struct scan_counts counts;
    const struct finding *unreadable = &counts.findings.of[FOUND_UNREADABLE];
    if (scan_paths(&request, sink, &counts, error) && unreadable->example_count > 0)
        error_set(error, ERROR_RUN, "--warm-up: %s", unreadable->examples[0]);
    handover->warm_up_bytes = counts.blocks * MEASURED_BLOCK;
    findings_release(&counts.findings);
    return !error->kind;
}

static bool open_volume(const struct served_volume *served, struct error *error)
{
    const char *controller[MOST_CONTROLLER_SETTINGS] = {0};
    for (size_t at = 0; *served->controller[at]; at++)
        controller[at] = served->controller[at];
    if (!folder_open(&folder, served->path, FOLDER_OWN, error))
        return false;
    struct volume_settings settings = {served->scheme, served->cache_bytes, served->target_iops,
                                       controller, .status = folder.status};
    image = (struct image){-1, folder.shape.blocks * VOLUME_BLOCK,
                           .volume = volume_open(&folder.disk, folder.shape, &settings, error)};
    return image.volume || fail_within(error, "%s", served->path);
}

static bool enter_qemu(struct error *error)
{
    uint64_t raw_size = image.size;
    if (!image_enter(&image, handover->qemu_options,
                     handover->is_snapshot ? IMAGE_SNAPSHOT : IMAGE_WRITE, error))
        return false;
    /* QEMU rounds a raw image up to whole sectors. */
    image.size = handover->is_container ? image.size : raw_size;
    return true;
}

/* qemu-nbd must not inherit the descriptors, or the lifeline would outlast nbdkit. */
static bool open_image(struct error *error)
{
    for (int fd = IMAGE_FD; fd <= LIFELINE_FD; fd++)
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    if (*handover->served.path)
        return open_volume(&handover->served, error);
    image = (struct image){IMAGE_FD, .size = (uint64_t)lseek(IMAGE_FD, 0, SEEK_END)};
    return !handover->is_container || enter_qemu(error);
}

static bool begin(struct error *error)
{
    struct stat status;
    if (fstat(HANDOVER_FD, &status) != 0 || status.st_size != sizeof *handover ||
        (handover = mmap(NULL, sizeof *handover, PROT_READ | PROT_WRITE, MAP_SHARED, HANDOVER_FD,
                         0)) == MAP_FAILED)
        return fail_run(error, "this plug-in runs only under the hiods-sim that it was built with");
    signal(SIGXFSZ, SIG_IGN);
    if (!handover->records)
        return open_image(error);
    FILE *trace = fdopen(TRACE_FD, "w");
    if (!trace)
        return fail_memory(error);
    if (!open_image(error) || !(sink = sink_create(trace, RECORDED_FORMAT, &handover->salt, error)))
        return false;
    sink_choose_volume(sink, handover->volume, handover->volume_name);
    /* A raw image gets its overlay only after the warm-up, which through QEMU would take the blocks
     * of zeros for holes. */
    return (!handover->warms_up || take_in_image(error)) &&
           (!handover->is_snapshot || handover->is_container || enter_qemu(error)) &&
           (recorder = recorder_create(&image, sink, error));
}

static int get_ready(void)
{
    struct error error = {0};
    if (begin(&error))
        return 0;
    nbdkit_error("%s", error.message);
    return -1;
}

static void save(void)
{
    pthread_mutex_lock(&saving);
    if (recorder)
        handover->counts = recorder_save(recorder);
    pthread_mutex_unlock(&saving);
}

/* QEMU writes out a container's tables as it closes it. */
static void finish(void)
{
    save();
    handover->volume_errno = volume_close(image.volume);
    image_close(&image);
}

static void *save_often(void *unused)
{
    (void)unused;
    for (;; usleep(SAVE_EVERY_US))
        save();
    return NULL;
}

static int after_fork(void)
{
    struct error error = {0};
    pthread_t thread;
    int code = recorder ? pthread_create(&thread, NULL, save_often, NULL) : 0;
    if (code)
        error_set(&error, ERROR_RUN, "cannot start a thread: %s", strerror(code));
    else if (!image.volume || volume_start(image.volume, &error))
        return 0;
    nbdkit_error("%s", error.message);
    return -1;
}

static void *open_client(int is_read_only)
{
    (void)is_read_only;
    return NBDKIT_HANDLE_NOT_NEEDED;
}

static int64_t get_size(void *client)
{
    (void)client;
    return (int64_t)image.size;
}

static int can_multi_conn(void *client)
{
    (void)client;
    return 1;
}

static int can_fua(void *client)
{
    (void)client;
    return NBDKIT_FUA_NATIVE;
}

static int reply(bool ok, const char *what)
{
    int cause = errno;
    if (!ok)
        nbdkit_error("%s: %m", what);
    errno = cause;
    return ok ? 0 : -1;
}

/* Without the recorder, which does this itself. */
static bool flush_if_forced(uint32_t flags)
{
    return !(flags & NBDKIT_FLAG_FUA) || image_flush(&image);
}

static int serve_read(void *client, void *data, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client, (void)flags;
    struct extent extent = {offset, bytes};
    return reply(recorder ? recorder_read(recorder, data, extent)
                          : image_read(&image, data, extent) >= 0,
                 "read");
}

static int serve_write(void *client, const void *data, uint32_t bytes, uint64_t offset,
                       uint32_t flags)
{
    (void)client;
    struct extent extent = {offset, bytes};
    return reply(recorder ? recorder_write(recorder, data, extent, flags & NBDKIT_FLAG_FUA)
                          : image_write(&image, data, extent) && flush_if_forced(flags),
                 "write");
}

static int serve_flush(void *client, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(recorder ? recorder_flush(recorder) : image_flush(&image), "flush");
}

/* A full volume may have no room to zero a part of a shared block, which a trim need not do. */
static bool erase(enum erasure erasure, struct extent extent, uint32_t flags)
{
    if (recorder)
        return recorder_erase(recorder, erasure, extent, flags & NBDKIT_FLAG_FUA);
    return (image_punch(&image, extent) || (erasure == ERASE_TRIM && errno == ENOSPC)) &&
           flush_if_forced(flags);
}

static int serve_trim(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    return reply(erase(ERASE_TRIM, (struct extent){offset, bytes}, flags), "trim");
}

static int serve_zero(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    bool makes_hole = flags & NBDKIT_FLAG_MAY_TRIM || image.volume;
    return reply(
        erase(makes_hole ? ERASE_ZERO_OR_TRIM : ERASE_ZERO, (struct extent){offset, bytes}, flags),
        "zero");
}

static int serve_volume_extents(uint64_t offset, uint64_t end, uint32_t flags,
                                struct nbdkit_extents *extents)
{
    enum { MOST_EXTENTS = 4096 };
    for (size_t count = 0; offset < end && count < (flags & NBDKIT_FLAG_REQ_ONE ? 1 : MOST_EXTENTS);
         count++) {
        uint64_t bytes = end - offset;
        bool is_data;
        if ((errno = volume_extent(image.volume, offset, &bytes, &is_data)) ||
            nbdkit_add_extent(extents, offset, bytes,
                              is_data ? 0 : NBDKIT_EXTENT_HOLE | NBDKIT_EXTENT_ZERO) != 0)
            return reply(false, "block status");
        offset += bytes;
    }
    return 0;
}

/* Gives the hole at `offset`, if there is one, and the data that follows. */
static int serve_extents(void *client, uint32_t bytes, uint64_t offset, uint32_t flags,
                         struct nbdkit_extents *extents)
{
    (void)client;
    if (image.volume)
        return serve_volume_extents(offset, offset + bytes, flags, extents);
    struct extent data = image_next_data(&image, offset);
    if (nbdkit_add_extent(extents, offset, data.offset - offset,
                          NBDKIT_EXTENT_HOLE | NBDKIT_EXTENT_ZERO) != 0)
        return -1;
    return nbdkit_add_extent(extents, data.offset, data.bytes, 0);
}

static struct nbdkit_plugin plugin = {
    .name = "hiods",
    .description = "Records a block trace, or serves a deduplicating volume, for hiods-sim",
    .errno_is_preserved = 1,
    .get_ready = get_ready,
    .after_fork = after_fork,
    .cleanup = finish,
    .open = open_client,
    .get_size = get_size,
    .can_multi_conn = can_multi_conn,
    .can_fua = can_fua,
    .pread = serve_read,
    .pwrite = serve_write,
    .flush = serve_flush,
    .trim = serve_trim,
    .zero = serve_zero,
    .extents = serve_extents,
};

NBDKIT_REGISTER_PLUGIN(plugin)
