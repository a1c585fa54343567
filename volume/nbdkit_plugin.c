/* The nbdkit plug-in that serves a volume. nbdkit has one plug-in to a process, and no object to
 * hold its state, so this file has globals. */
#define NBDKIT_API_VERSION 2
#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL

#include "files/handover.h"
#include "volume/folder.h"
#include "volume/handover.h"

#include <errno.h>
#include <nbdkit-plugin.h>
#include <signal.h>
#include <string.h>

static struct served_volume *served;
static struct volume_folder folder;
static struct volume *volume;

static bool open_volume(struct error *error)
{
    signal(SIGXFSZ, SIG_IGN);
    if (!(served = handover_open(PLUGIN_HANDOVER_FD, sizeof *served, error)))
        return false;
    const char *controller[MOST_CONTROLLER_SETTINGS] = {0};
    for (size_t at = 0; *served->controller[at]; at++)
        controller[at] = served->controller[at];
    if (!folder_open(&folder, served->path, FOLDER_OWN, error))
        return false;
    struct volume_settings settings = {served->scheme, served->cache_bytes, served->target_iops,
                                       controller, .status = folder.status};
    volume = volume_open(&folder.disk, folder.shape, &settings, error);
    return volume || fail_within(error, "%s", served->path);
}

static int conclude(bool ok, const struct error *error)
{
    if (!ok)
        nbdkit_error("%s", error->message);
    return ok ? 0 : -1;
}

static int get_ready(void)
{
    struct error error = {0};
    return conclude(open_volume(&error), &error);
}

static int after_fork(void)
{
    struct error error = {0};
    return conclude(volume_start(volume, &error), &error);
}

static void cleanup(void)
{
    served->close_errno = volume_close(volume);
}

static void *open_client(int is_read_only)
{
    (void)is_read_only;
    return NBDKIT_HANDLE_NOT_NEEDED;
}

static int64_t get_size(void *client)
{
    (void)client;
    return (int64_t)(folder.shape.blocks * VOLUME_BLOCK);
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

static int reply(int code, const char *what)
{
    if (code == 0)
        return 0;
    nbdkit_error("%s: %s", what, strerror(code));
    nbdkit_set_error(code);
    return -1;
}

static int reply_to_change(int code, uint32_t flags, const char *what)
{
    return reply(code == 0 && flags & NBDKIT_FLAG_FUA ? volume_flush(volume) : code, what);
}

static int serve_read(void *client, void *data, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(volume_read(volume, data, offset, bytes), "read");
}

static int serve_write(void *client, const void *data, uint32_t bytes, uint64_t offset,
                       uint32_t flags)
{
    (void)client;
    return reply_to_change(volume_write(volume, data, offset, bytes), flags, "write");
}

static int serve_flush(void *client, uint32_t flags)
{
    (void)client, (void)flags;
    return reply(volume_flush(volume), "flush");
}

/* A full volume may have no room to zero a part of a shared block, which a trim need not do. */
static int serve_trim(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    int code = volume_zero(volume, offset, bytes);
    return reply_to_change(code == ENOSPC ? 0 : code, flags, "trim");
}

static int serve_zero(void *client, uint32_t bytes, uint64_t offset, uint32_t flags)
{
    (void)client;
    return reply_to_change(volume_zero(volume, offset, bytes), flags, "zero");
}

static int serve_extents(void *client, uint32_t length, uint64_t offset, uint32_t flags,
                         struct nbdkit_extents *extents)
{
    (void)client;
    size_t most = flags & NBDKIT_FLAG_REQ_ONE ? 1 : 4096;
    for (uint64_t end = offset + length; offset < end && most > 0; most--) {
        uint64_t bytes = end - offset;
        bool is_data;
        if (reply(volume_extent(volume, offset, &bytes, &is_data), "block status") != 0 ||
            nbdkit_add_extent(extents, offset, bytes,
                              is_data ? 0 : NBDKIT_EXTENT_HOLE | NBDKIT_EXTENT_ZERO) != 0)
            return -1;
        offset += bytes;
    }
    return 0;
}

static struct nbdkit_plugin plugin = {
    .name = "hiods",
    .description = "Serves a deduplicating volume for hiods-sim",
    .errno_is_preserved = 1,
    .get_ready = get_ready,
    .after_fork = after_fork,
    .cleanup = cleanup,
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
